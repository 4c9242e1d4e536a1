// The part of the plane that the map shows. The plane's y runs down, as the screen's does.

const PADDING = 28; // pixels around the places
const SMALLEST_SPAN = 0.1; // degrees: a view of one place still shows its surroundings
const MOST_ZOOM = 400;

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** Mercator's y, in degrees at the equator. It keeps shapes true at any zoom. */
function mercator(latitude) {
  const radians = (clamp(latitude, -85, 85) * Math.PI) / 180;
  return (-Math.log(Math.tan(Math.PI / 4 + radians / 2)) * 180) / Math.PI;
}

class Viewport {
  /** `home` is the box of the first view, and `whole` that of all places: {left, top, right, bottom}. */
  constructor(home, whole) {
    Object.assign(this, { home, whole, width: 1, height: 1 });
    this.reset();
  }

  reset() {
    this.zoom = 1;
    this.x = (this.home.left + this.home.right) / 2;
    this.y = (this.home.top + this.home.bottom) / 2;
  }

  /** The pixels for each unit at which a box just fits. */
  fitting(box) {
    const [across, down] = [box.right - box.left, box.bottom - box.top];
    const least = Math.max(across, down) ? 0 : SMALLEST_SPAN;
    const room = (pixels) => Math.max(pixels - 2 * PADDING, 1);
    return Math.min(room(this.width) / (across + least), room(this.height) / (down + least));
  }

  get scale() {
    return this.zoom * this.fitting(this.home);
  }

  /** A function from the plane to the screen, for as long as the view stays as it is. */
  projector() {
    const { scale, x, y, width, height } = this;
    return (point) => [(point[0] - x) * scale + width / 2, (point[1] - y) * scale + height / 2];
  }

  shows([across, down]) {
    return across >= 0 && across <= this.width && down >= 0 && down <= this.height;
  }

  centreOn([x, y]) {
    this.x = clamp(x, this.whole.left, this.whole.right);
    this.y = clamp(y, this.whole.top, this.whole.bottom);
  }

  pan(across, down) {
    this.centreOn([this.x - across / this.scale, this.y - down / this.scale]);
  }

  /** Zoom, and keep what lies under a pixel there. */
  zoomBy(factor, [across, down] = [this.width / 2, this.height / 2]) {
    const least = (0.6 * this.fitting(this.whole)) / this.fitting(this.home);
    const before = this.scale;
    this.zoom = clamp(this.zoom * factor, least, MOST_ZOOM);
    const gain = this.scale / before - 1;
    this.pan((this.width / 2 - across) * gain, (this.height / 2 - down) * gain);
  }
}
