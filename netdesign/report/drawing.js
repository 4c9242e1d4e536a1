// Painting a scene on a canvas.

const INK = "#1c2430";
const PAINT = { water: "#dfeaf3", land: "#fbfaf6", coast: "#aab4bd", state: "#dcdcd8", muted: "#c3c8cf" };
const SHAPES = {
  source: "triangle",
  supplier: "triangle",
  plant: "triangle",
  "central centre": "diamond",
  "tier 1 warehouse": "diamond",
};
const CORNERS = {
  square: [
    [-1, -1],
    [1, -1],
    [1, 1],
    [-1, 1],
  ],
  triangle: [
    [0, -1.4],
    [1.3, 1],
    [-1.3, 1],
  ],
  diamond: [
    [0, -1.4],
    [1.4, 0],
    [0, 1.4],
    [-1.4, 0],
  ],
};
const MOST_LINKED = 2000; // customers: more lines would hide the dots, and slow the map
const MOST_LABELS = 150;
const LONGEST_LABEL = 30;
const THINNEST = 0.7; // pixels

const shapeOf = (kind) => SHAPES[kind] ?? "square";

/** A path in the plane for each layer of the land. */
function landPaths({ land, stepsPerDegree }) {
  const path = (outlines) => {
    const whole = new Path2D();
    for (const steps of outlines) {
      for (let k = 0, x = 0, y = 0; k < steps.length; k += 2) {
        x += steps[k];
        y += steps[k + 1];
        whole[k ? "lineTo" : "moveTo"](x / stepsPerDegree, mercator(y / stepsPerDegree));
      }
    }
    return whole;
  };
  return land && { land: path(land.land), states: path(land.states), lakes: path(land.lakes) };
}

/** One painting. `chosen` is the site whose catchment stands out, or null. */
class Painter {
  constructor(canvas, viewport, scene, chosen, density) {
    canvas.width = Math.round(viewport.width * density);
    canvas.height = Math.round(viewport.height * density);
    Object.assign(this, { viewport, scene, chosen, pen: canvas.getContext("2d") });
    this.pen.scale(density, density);
    this.pen.lineJoin = "round";
    this.spots = scene.points.map(viewport.projector());
    // Dots and lines thin out as the customers crowd the view.
    const room = (viewport.width * viewport.height * viewport.zoom) / scene.customers.length;
    this.weight = clamp(Math.sqrt(room) / 40, 0.25, 1.2);
    this.siteSize = viewport.width < 500 || scene.open.length > 60 ? 4.5 : 6;
    this.widest = 1.5 * this.siteSize;
  }

  paint(land, named) {
    this.labels = named ? this.placeLabels() : [];
    this.ground(land);
    this.trunks();
    this.lanes();
    this.halos();
    this.customers();
    this.sites();
    this.names();
  }

  ground(land) {
    const { pen, viewport } = this;
    pen.fillStyle = land ? PAINT.water : PAINT.land;
    pen.fillRect(0, 0, viewport.width, viewport.height);
    if (!land) return;
    pen.save();
    pen.translate(...viewport.projector()([0, 0]));
    pen.scale(viewport.scale, viewport.scale);
    pen.lineWidth = 0.7 / viewport.scale;
    for (const [path, fill, line] of [
      [land.land, PAINT.land, PAINT.coast],
      [land.states, null, PAINT.state],
      [land.lakes, PAINT.water, PAINT.coast],
    ]) {
      if (fill) {
        pen.fillStyle = fill;
        pen.fill(path);
      }
      pen.strokeStyle = line;
      pen.stroke(path);
    }
    pen.restore();
  }

  standsOut(site) {
    return this.chosen === null || site === this.chosen;
  }

  line(from, to) {
    this.pen.beginPath();
    this.pen.moveTo(...this.spots[from]);
    this.pen.lineTo(...this.spots[to]);
    this.pen.stroke();
  }

  /** In proportion to a flow, but never too thin to see. */
  widthOf(flow) {
    return Math.max(THINNEST, (this.widest * flow) / (this.scene.largestFlow || 1));
  }

  trunks() {
    const { pen, scene } = this;
    pen.strokeStyle = "#4a5563";
    for (const [from, to, flow] of scene.trunks) {
      pen.globalAlpha = this.standsOut(from) || this.standsOut(to) ? 0.45 : 0.08;
      pen.lineWidth = this.widthOf(flow);
      pen.setLineDash(flow ? [] : [1, 4]);
      this.line(from, to);
    }
    pen.setLineDash([]);
  }

  lanes() {
    const { pen, scene } = this;
    pen.lineWidth = clamp(this.weight, 0.5, 1);
    const strength = clamp(12 * Math.sqrt(this.viewport.zoom / scene.customers.length), 0.14, 0.55);
    let linked = scene.catchment(this.chosen);
    if (linked.length > MOST_LINKED)
      linked = linked.filter(({ place }) => this.viewport.shows(this.spots[place]));
    this.thinned = linked.length > MOST_LINKED;
    for (const { place, demand, lanes } of linked.slice(0, MOST_LINKED)) {
      lanes.forEach(({ site, share }, rank) => {
        if (!this.standsOut(site)) return;
        pen.strokeStyle = scene.colourOf.get(site);
        const lesser = rank > 0 && !scene.allByFlow;
        pen.globalAlpha = lesser ? strength * Math.min(1, 0.7 + share) : strength;
        pen.setLineDash(lesser ? [3, 3] : []);
        if (scene.allByFlow) pen.lineWidth = this.widthOf(share * demand);
        this.line(site, place);
      });
    }
    pen.setLineDash([]);
  }

  radius(demand) {
    return Math.max(1.1, this.weight * Math.sqrt(5 + (150 * demand) / this.scene.largeDemand));
  }

  customers() {
    const { pen, scene, spots } = this;
    Object.assign(pen, { strokeStyle: "#ffffff", lineWidth: 0.6 });
    for (const { place, demand, lanes } of scene.customers) {
      const lane = lanes.find(({ site }) => this.standsOut(site));
      const radius = this.radius(demand);
      pen.globalAlpha = lane || this.chosen === null ? 0.9 : 0.55;
      pen.fillStyle = lane ? scene.colourOf.get(lane.site) : PAINT.muted;
      pen.beginPath();
      pen.arc(...spots[place], radius, 0, 2 * Math.PI);
      pen.fill();
      if (radius > 2) pen.stroke();
    }
    Object.assign(pen, { globalAlpha: 1, strokeStyle: INK, lineWidth: 1.2 });
    const arm = clamp(4 * this.weight, 2, 4);
    pen.beginPath();
    for (const { place, lanes } of scene.customers.filter(({ unserved }) => unserved)) {
      const [x, y] = spots[place];
      for (const [dx, dy] of lanes.length
        ? [
            [arm, 0],
            [0, arm],
          ]
        : [
            [arm, arm],
            [arm, -arm],
          ]) {
        pen.moveTo(x - dx, y - dy);
        pen.lineTo(x + dx, y + dy);
      }
    }
    pen.stroke();
  }

  outline(site, size) {
    const [x, y] = this.spots[site];
    this.pen.beginPath();
    for (const [dx, dy] of CORNERS[shapeOf(this.scene.kinds[site])])
      this.pen.lineTo(x + size * dx, y + size * dy);
    this.pen.closePath();
  }

  sites() {
    const { pen, scene } = this;
    Object.assign(pen, { strokeStyle: "#8b949f", lineWidth: 0.8 });
    for (const site of scene.closed) {
      this.outline(site, 2.5);
      pen.stroke();
    }
    for (const site of scene.open) {
      this.outline(site, this.siteSize + (site === this.chosen ? 2 : 0));
      Object.assign(pen, { strokeStyle: "#ffffff", lineWidth: 4.5 });
      pen.stroke();
      pen.fillStyle = this.standsOut(site) ? scene.colourOf.get(site) : PAINT.muted;
      pen.fill();
      Object.assign(pen, { strokeStyle: INK, lineWidth: 1.5 });
      pen.stroke();
    }
  }

  /** Find room for the names, the busiest sites' first. A name that finds none is left out. */
  placeLabels() {
    const { pen, scene, spots, viewport } = this;
    const [height, gap] = [viewport.width < 500 ? 11 : 13, this.siteSize + 5];
    pen.font = `600 ${height}px ${getComputedStyle(document.body).fontFamily}`;
    pen.textBaseline = "top";
    const seen = scene.busiest.filter((site) => viewport.shows(spots[site]));
    const room = new LabelRoom(
      viewport,
      scene.customers.map(({ place, demand }) => [...spots[place], this.radius(demand)]),
      seen.map((site) => [spots[site][0] - gap * 0.7, spots[site][1] - gap * 0.7, 1.4 * gap, 1.4 * gap]),
    );
    return seen.slice(0, MOST_LABELS).flatMap((site) => {
      const letters = [...scene.names[site]];
      const name =
        letters.length > LONGEST_LABEL
          ? `${letters.slice(0, LONGEST_LABEL - 1).join("")}…`
          : letters.join("");
      const found = room.take(spots[site], gap, pen.measureText(name).width, height);
      return found ? [{ site, name, ...found }] : [];
    });
  }

  /** What lies behind the names. The customers come above it, so that none is hidden. */
  halos() {
    const { pen, spots } = this;
    for (const { site, name, box, anchor } of this.labels) {
      Object.assign(pen, { globalAlpha: 1, strokeStyle: "#ffffff", lineWidth: 3.5 });
      pen.strokeText(name, box[0], box[1]);
      if (!anchor) continue;
      Object.assign(pen, { strokeStyle: INK, lineWidth: 0.8 });
      pen.beginPath();
      pen.moveTo(...spots[site]);
      pen.lineTo(...anchor);
      pen.stroke();
    }
  }

  names() {
    for (const { site, name, box } of this.labels) {
      this.pen.fillStyle = this.standsOut(site) ? INK : "#6b7480";
      this.pen.fillText(name, box[0], box[1]);
    }
  }

  /** The place at a pixel, or null. An open site wins over the customers beneath it. */
  placeAt([x, y], reach) {
    const away = (place) => Math.hypot(this.spots[place][0] - x, this.spots[place][1] - y);
    const nearest = (candidates) =>
      candidates.reduce(
        (best, [place, radius]) => {
          const distance = away(place);
          return distance <= radius && distance < best.distance ? { place, distance } : best;
        },
        { place: null, distance: Infinity },
      ).place;
    const others = () => [
      ...this.scene.customers.map(({ place, demand }) => [place, Math.max(reach, this.radius(demand))]),
      ...this.scene.closed.map((site) => [site, reach]),
    ];
    return nearest(this.scene.open.map((site) => [site, this.siteSize + reach / 2])) ?? nearest(others());
  }
}
