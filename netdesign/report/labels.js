// Finding room on the map for the names of the sites.

const CELL = 3; // pixels: customers are counted on a grid this fine
const REACHES = [0, 12, 26, 44]; // pixels from its site at which a name is tried; a far one gets a leader line
const DIRECTIONS = [
  [0, -1],
  [0, 1],
  [1, 0],
  [-1, 0],
  [1, -1],
  [-1, -1],
  [1, 1],
  [-1, 1],
];
const LONGEST_REACH = 50; // pixels: to be this far from its site harms a name as much as to touch one customer

/** Boxes are [left, top, width, height]. `dots` are the customers, as [x, y, radius]. */
class LabelRoom {
  constructor(viewport, dots, taken) {
    Object.assign(this, { viewport, taken });
    const [columns, rows] = [viewport.width, viewport.height].map((pixels) => Math.floor(pixels / CELL) + 3);
    // The grid moves with the map, so that the names keep their places while it is dragged.
    this.shift = viewport
      .projector()([0, 0])
      .map((pixels) => CELL * Math.ceil(pixels / CELL) - pixels);
    // Each entry counts the marks above it and to its left, so that any box is counted in four look-ups.
    const sums = Array.from({ length: rows }, () => new Int32Array(columns));
    for (const [x, y, radius] of dots) {
      for (const [dx, dy] of DIRECTIONS) {
        const spot = [x + dx * radius, y + dy * radius];
        if (!viewport.shows(spot)) continue;
        const [column, row] = this.cell(spot);
        sums[row + 1][column + 1]++;
      }
    }
    for (let row = 1; row < rows; row++) {
      const [own, above] = [sums[row], sums[row - 1]];
      for (let k = 1; k < columns; k++) own[k] += own[k - 1] + above[k] - above[k - 1];
    }
    this.sums = sums;
  }

  cell([x, y]) {
    return [Math.floor((x + this.shift[0]) / CELL), Math.floor((y + this.shift[1]) / CELL)];
  }

  /** How many marks lie in a box within the view. Each customer has eight, around its rim. */
  covered([x, y, width, height]) {
    const [left, top] = this.cell([x, y]);
    const [right, bottom] = this.cell([x + width, y + height]).map((k) => k + 1);
    const { sums } = this;
    return sums[bottom][right] - sums[bottom][left] - sums[top][right] + sums[top][left];
  }

  isFree([x, y, w, h]) {
    return (
      this.viewport.shows([x, y]) &&
      this.viewport.shows([x + w, y + h]) &&
      this.taken.every(([x2, y2, w2, h2]) => x > x2 + w2 || x2 > x + w || y > y2 + h2 || y2 > y + h)
    );
  }

  /** Take the free box near a spot that covers the fewest customers. Null if none is free. */
  take([x, y], gap, width, height) {
    let best = null;
    for (const reach of REACHES) {
      for (const [dx, dy] of DIRECTIONS) {
        const away = (gap + reach) / Math.hypot(dx, dy);
        const anchor = [x + dx * away, y + dy * away];
        const box = [anchor[0] + ((dx - 1) * width) / 2, anchor[1] + ((dy - 1) * height) / 2, width, height];
        if (best?.harm <= reach / LONGEST_REACH || !this.isFree(box)) continue;
        const harm = this.covered(box) + reach / LONGEST_REACH;
        if (!best || harm < best.harm) best = { box, harm, anchor: reach ? anchor : null };
      }
    }
    if (best) this.taken.push(best.box);
    return best;
  }
}
