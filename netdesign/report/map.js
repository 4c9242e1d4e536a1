// The interactive map. Names reach the page as text nodes only, never as markup.

const KEY_STEP = 60; // pixels
const MOST_TAB_STOPS = 60; // the other sites are found by name
const PRINT_DENSITY = 3;

function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

class NetworkMap {
  constructor(figure, mapData) {
    const part = (selector) => figure.querySelector(selector);
    Object.assign(this, { figure, mapData, part, frame: part(".frame"), land: landPaths(mapData) });
    this.toPlane = (x, y) => [x, mapData.land ? mercator(y) : -y];
    const box = ([low, high]) => {
      const [[left, bottom], [right, top]] = [this.toPlane(...low), this.toPlane(...high)];
      return { left, top, right, bottom };
    };
    const home = box(mapData.home);
    this.viewport = new Viewport(home, box(mapData.whole));
    this.frame.style.aspectRatio = clamp(
      (home.right - home.left) / (home.bottom - home.top) / 1.1 || 1,
      1.1,
      1.9,
    );
    this.chosen = null; // the site whose catchment stands out
    this.told = null; // the place whose figures are shown
    this.named = true; // whether the sites' names are drawn
    this.listen();
    part(".still").hidden = true;
    part(".live").hidden = false;
  }

  /** Show a design by its number. The view, the scenario and the chosen site stay, where it has them. */
  show(number) {
    this.design = this.mapData.scenes[number];
    this.figure.hidden = !this.design;
    if (!this.design) return;
    const { views, caseNoun, names, open } = this.design;
    const select = this.part("select");
    const before = select.selectedIndex > 0 ? select.selectedOptions[0].textContent : null;
    const all = caseNoun === "scenario" ? "expected, over all" : "all";
    const labels = views.map(({ name, noun = caseNoun }) => (noun === caseNoun ? name : `${noun} ${name}`));
    select.replaceChildren(
      ...labels.map((label, k) => make("option", { selected: k > 0 && label === before }, k ? label : all)),
    );
    this.part(".case span").textContent = caseNoun;
    this.part(".case").hidden = views.length < 2;
    this.chosen = open.find((site) => names[site] === this.scene?.names[this.chosen]) ?? null;
    this.setView();
  }

  setView() {
    this.scene = new Scene(this.design, this.part("select").selectedIndex, this.toPlane);
    if (!this.scene.colourOf.has(this.chosen)) this.chosen = null;
    this.told = null;
    this.buttons = new Map(this.scene.busiest.map((site, rank) => [site, this.siteButton(site, rank)]));
    this.part(".sites").replaceChildren(...this.buttons.values());
    this.writeLegend();
    this.renewSearch();
    showCase(this.scene.view, this.scene.caseNoun);
    this.choose(this.chosen);
    this.draw();
  }

  /** The canvas draws the site. This lies over it, for the keyboard and for screen readers. */
  siteButton(site, rank) {
    const button = make("button", { type: "button", tabIndex: rank < MOST_TAB_STOPS ? 0 : -1 });
    button.ariaLabel = this.scene.names[site];
    button.addEventListener("focus", () => button.matches(":focus-visible") && this.visit(site));
    button.addEventListener("blur", () => this.tell(null));
    // A pointer's click has been a tap on the map already.
    button.addEventListener("click", (event) => event.detail || this.toggle(site));
    return button;
  }

  writeLegend() {
    const { open, kinds, customers, closed, trunks, demandNoun, allByFlow, largestFlow } = this.scene;
    const entries = [...new Set(open.map((site) => kinds[site]))].map((kind) => [shapeOf(kind), kind]);
    entries.push([
      "dot",
      `${kinds.at(-1)}, sized by ${demandNoun === "delivered" ? "deliveries" : "demand"}`,
    ]);
    const optional = [
      ["closed", this.scene.view.shut?.length ? "closed" : "not chosen", closed.length],
      [
        "dashed",
        "a smaller part of the demand",
        !allByFlow && customers.some(({ lanes }) => lanes.length > 1),
      ],
      [
        "trunk",
        `${allByFlow ? "link" : "supply"}, as wide as its flow: up to ${figure(largestFlow)}`,
        largestFlow,
      ],
      ["idle", "link that carries nothing", trunks.some(([, , flow]) => !flow)],
      ["cross", "unserved", customers.some(({ unserved, lanes }) => unserved && !lanes.length)],
      ["plus", "partly unserved", customers.some(({ unserved, lanes }) => unserved && lanes.length)],
    ];
    entries.push(...optional.filter(([, , present]) => present));
    this.part(".legend").replaceChildren(
      ...entries.map(([key, words]) => make("li", {}, make("i", { className: key }), words)),
    );
  }

  choose(site) {
    this.chosen = site;
    for (const [each, button] of this.buttons) button.ariaPressed = String(each === site);
    this.redraw();
  }

  toggle(site) {
    this.choose(site === this.chosen ? null : site);
  }

  /** Paint once before the next frame, however often this is called. */
  redraw() {
    this.waiting ||= requestAnimationFrame(() => this.draw());
  }

  draw(density = devicePixelRatio) {
    cancelAnimationFrame(this.waiting);
    this.waiting = 0;
    const { frame, viewport, scene } = this;
    if (!this.design || !frame.clientWidth) return;
    Object.assign(viewport, { width: frame.clientWidth, height: frame.clientHeight });
    this.painter = new Painter(this.part("canvas"), viewport, scene, this.chosen, density);
    this.painter.paint(this.land, this.named);
    for (const [site, button] of this.buttons) {
      // A button beyond the frame would scroll the page to itself when it gets the focus.
      const [x, y] = this.painter.spots[site];
      button.style.left = `${clamp(x, 0, viewport.width)}px`;
      button.style.top = `${clamp(y, 0, viewport.height)}px`;
    }
    frame.classList.toggle("zoomed", viewport.zoom > 1);
    this.tell(this.told);
    this.writeStatus();
  }

  /** What the map shows, in words. It is printed with the map. */
  writeStatus() {
    const { scene, chosen, viewport, painter } = this;
    const said = [];
    if (scene.view.name)
      said.push(`${within(scene.caseNoun, scene.view.name).replace(/^./, (first) => first.toUpperCase())}.`);
    if (chosen !== null) {
      const facts = scene.facts(chosen).map((pair) => pair.join(" "));
      said.push(`The catchment of ${scene.names[chosen]}: ${facts.join(", ")}.`);
    }
    const beyond = scene.customers.filter(({ place }) => !viewport.shows(painter.spots[place])).length;
    if (beyond && viewport.zoom === 1)
      said.push(`Beyond this view: ${figure(beyond)} of the ${scene.kinds.at(-1)}s.`);
    if (painter.thinned)
      said.push(`Lines go to the ${figure(MOST_LINKED)} largest ${scene.kinds.at(-1)}s in view.`);
    const words = [...said, scene.leftOut, scene.remark].join(" ").trim();
    if (this.part(".status").textContent !== words) this.part(".status").textContent = words;
  }

  /** Show a place's figures beside it, or none. */
  tell(place) {
    const [tip, { scene, viewport }] = [this.part(".tip"), this];
    const fresh = place !== this.told || tip.hidden;
    this.told = place;
    tip.hidden = place === null || !viewport.shows(this.painter.spots[place]);
    this.part(".ring").hidden = tip.hidden;
    if (tip.hidden) return;
    if (fresh) {
      const rows = scene
        .facts(place)
        .flatMap(([label, text]) => [make("dt", {}, label), make("dd", {}, text)]);
      tip.replaceChildren(
        make("b", {}, scene.names[place]),
        make("small", {}, scene.kindOf(place)),
        make("dl", {}, ...rows),
      );
    }
    const [x, y] = this.painter.spots[place];
    const above = y - tip.offsetHeight - 16;
    tip.style.left = `${clamp(x - tip.offsetWidth / 2, 4, viewport.width - tip.offsetWidth - 4)}px`;
    tip.style.top = `${above >= 4 ? above : clamp(y + 16, 4, viewport.height - tip.offsetHeight - 4)}px`;
    Object.assign(this.part(".ring").style, { left: `${x}px`, top: `${y}px` });
  }

  /** The chosen site's figures stand beneath the map, where they hide none of its catchment. */
  pointAt(place) {
    this.tell(place === this.chosen ? null : place);
  }

  /** Bring a place into view, and show its figures. */
  visit(place) {
    if (!this.viewport.shows(this.painter.spots[place])) {
      this.viewport.centreOn(this.scene.points[place]);
      this.draw();
    }
    this.tell(place);
  }

  /** Go through the chosen catchment, or all customers, from the largest on. */
  visitNext(step) {
    const places = this.scene.catchment(this.chosen).map(({ place }) => place);
    const now = places.indexOf(this.told);
    if (places.length) this.visit(places.at(now < 0 ? Math.min(step, 0) : (now + step) % places.length));
  }

  /** Change the view. */
  move(method, ...given) {
    this.viewport[method](...given);
    this.redraw();
  }

  /** Visit a place that was searched for, and scroll the page as little as will show its figures. */
  reveal(place) {
    if (place === null) return this.tell(null);
    this.visit(place);
    for (const selector of [".frame", ".tools", ".tip"])
      this.part(selector).scrollIntoView({ block: "nearest" });
  }

  listen() {
    const { frame, part } = this;
    watchGestures(frame, {
      pan: (across, down) => this.move("pan", across, down),
      zoom: (factor, pixel) => this.move("zoomBy", factor, pixel),
      isZoomed: () => this.viewport.zoom > 1,
      leave: () => this.tell(null),
      point: (pixel) => this.pointAt(this.painter.placeAt(pixel, 8)),
      tap: (pixel, byFinger) => {
        const place = this.painter.placeAt(pixel, byFinger ? 20 : 8);
        if (this.buttons.has(place)) this.toggle(place);
        else if (place === null) this.choose(null);
        this.pointAt(place);
      },
    });
    const keys = {
      arrowleft: () => this.move("pan", KEY_STEP, 0),
      arrowright: () => this.move("pan", -KEY_STEP, 0),
      arrowup: () => this.move("pan", 0, KEY_STEP),
      arrowdown: () => this.move("pan", 0, -KEY_STEP),
      "+": () => this.move("zoomBy", 1.5),
      "=": () => this.move("zoomBy", 1.5),
      "-": () => this.move("zoomBy", 1 / 1.5),
      0: () => this.move("reset"),
      n: () => this.visitNext(1),
      p: () => this.visitNext(-1),
      escape: () => {
        this.choose(null);
        this.tell(null);
      },
    };
    frame.addEventListener("keydown", (event) => {
      const action = keys[event.key.toLowerCase()];
      if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      action();
    });
    for (const button of frame.querySelectorAll("[data-zoom]")) {
      button.addEventListener("click", () => this.move("zoomBy", Number(button.dataset.zoom)));
    }
    part("[data-home]").addEventListener("click", () => this.move("reset"));
    part("select").addEventListener("change", () => this.setView());
    part("[data-names]").addEventListener("click", ({ target }) => {
      this.named = !this.named;
      target.textContent = this.named ? "Hide names" : "Show names";
      this.redraw();
    });
    this.renewSearch = watchSearch(part(".search"), () => this.scene, this.reveal.bind(this));
    new ResizeObserver(() => this.redraw()).observe(frame);
    window.addEventListener("beforeprint", () => this.draw(PRINT_DENSITY));
    window.addEventListener("afterprint", () => this.redraw());
  }
}
