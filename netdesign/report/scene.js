// The data that map_data.py packed, and what it says about each place.

const UNSERVED_FROM = 0.005; // shares have three digits, so a smaller shortfall may be rounding
const MOST_LANES_TOLD = 6;

async function unpack(json) {
  const bytes = Uint8Array.from(atob(JSON.parse(json).gzip), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  const [pool, mapData] = await new Response(stream).json();
  for (const holder of mapData.scenes.flatMap((scene) => (scene ? [scene, ...scene.views] : []))) {
    for (const [key, value] of Object.entries(holder)) {
      if (value?.pooled !== undefined) holder[key] = pool[value.pooled];
    }
  }
  return mapData;
}

const figure = (value) =>
  value.toLocaleString(
    "en-US",
    value >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 },
  );

/** Such as "in scenario storm", or "for product bolts". */
const within = (noun, name) => `${noun === "product" ? "for" : "in"} ${noun} ${name}`;

const percent = (share) => share.toLocaleString("en-US", { style: "percent", maximumFractionDigits: 1 });

/** One design in one view: a scenario or a product, or all of them. Places are numbered, the sites first. */
class Scene {
  constructor(design, viewNumber, toPlane) {
    Object.assign(this, design);
    this.view = design.views[viewNumber];
    // A map that an earlier release saved has one list of trunks for all views.
    this.trunks = this.view.trunks ?? design.trunks;
    this.largestFlow = this.view.largestFlow ?? Math.max(0, ...this.trunks.map(([, , flow]) => flow));
    this.points = design.x.map((x, place) => toPlane(x, design.y[place]));
    this.everOpen = design.open;
    this.open = design.open.filter((site) => !this.view.shut?.includes(site));
    this.colourOf = new Map(this.open.map((site) => [site, design.colours[design.open.indexOf(site)]]));
    this.caseNoun = this.view.noun || design.caseNoun;

    const lanes = this.view.demand.map(() => []);
    design.origin.forEach((site, k) => {
      const share = this.view.share[k];
      if (share > 0) lanes[design.customer[k]].push({ site, share, distance: design.distance?.[k] });
    });
    this.byPosition = lanes.map((own, k) => {
      const demand = this.view.demand[k];
      const short = 1 - own.reduce((sum, lane) => sum + lane.share, 0);
      own.sort((a, b) => b.share - a.share);
      const unserved = demand > 0 && short > UNSERVED_FROM ? short : 0;
      return { place: design.firstCustomer + k, demand, lanes: own, unserved };
    });
    // The largest come first, so that they hide no others.
    this.customers = [...this.byPosition].sort((a, b) => b.demand - a.demand);

    const load = new Map(this.open.map((site) => [site, 0]));
    for (const { demand, lanes: own } of this.customers) {
      for (const { site, share } of own) load.set(site, load.get(site) + demand * share);
    }
    this.busiest = [...this.open].sort((a, b) => load.get(b) - load.get(a));

    // A closed site at a customer's place is not drawn. Its name, often a town's, tells where that is.
    const customerAt = new Map(this.byPosition.map(({ place }) => [String(this.points[place]), place]));
    const unused = [...Array(design.firstCustomer).keys()].filter((site) => !this.colourOf.has(site));
    const pairs = unused.map((site) => [site, customerAt.get(String(this.points[site]))]);
    this.closed = pairs.filter(([, customer]) => customer === undefined).map(([site]) => site);
    this.customerOver = new Map(pairs);
    this.siteUnder = new Map(pairs.map(([site, customer]) => [customer, site]));

    // Dots have one scale in all views, so that a scenario's growth shows.
    const overall = design.views[0].demand;
    const mean = overall.reduce((sum, demand) => sum + demand, 0) / overall.length;
    this.largeDemand = overall.reduce((most, demand) => Math.max(most, demand), 15 * mean) || 1;
  }

  /** The customers that a site serves, or all of them without a site. */
  catchment(site) {
    if (site === null) return this.customers;
    return this.customers.filter(({ lanes }) => lanes.some((lane) => lane.site === site));
  }

  /** A place's figures, as [label, text] pairs. */
  facts(place) {
    if (place < this.firstCustomer) {
      const k = this.everOpen.indexOf(place);
      if (k < 0) return [];
      const pairs = Object.entries(this.view.figures).map(([label, texts]) => [label, texts[k]]);
      return pairs.filter(([, text]) => text);
    }
    const { demand, lanes, unserved } = this.byPosition[place - this.firstCustomer];
    const told = lanes
      .slice(0, MOST_LANES_TOLD)
      .map(({ site, share, distance }) => [
        share < 1 ? `${percent(share)} from` : "served from",
        this.names[site] + (distance ? `, ${distance} ${this.unit}`.trimEnd() : ""),
      ]);
    if (lanes.length > told.length) told.push(["and from", `${lanes.length - told.length} more`]);
    if (unserved) told.push(["unserved", percent(unserved)]);
    for (const [label, values] of Object.entries(this.view.facts ?? {})) {
      const value = values[place - this.firstCustomer];
      if (value !== null) told.push([label, figure(value)]);
    }
    return [[this.demandNoun, figure(demand)], ...told];
  }

  kindOf(place) {
    const [kind, under] = [this.kinds[place], this.names[this.siteUnder.get(place)]];
    if (this.view.shut?.includes(place)) return `${kind}, closed in this period`;
    if (place < this.firstCustomer) return this.colourOf.has(place) ? kind : `${kind}, not chosen`;
    return under && under !== this.names[place] ? `${kind} at ${under}` : kind;
  }
}
