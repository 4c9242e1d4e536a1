// Mouse, wheel and touch on an element, as calls of pan, zoom, point, tap and leave.

const DRAG_FROM = 4; // pixels: a shorter move is still a tap
const SCROLL_PAUSE = 400; // milliseconds after the page has scrolled, in which the wheel leaves the map alone

function watchGestures(element, on) {
  const pressed = new Map();
  let dragged = false;
  let scrolledAt = -Infinity;

  const pixel = (event) => {
    const box = element.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  };
  const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
  const onMap = (event) => !event.target.closest(".zoom");

  element.addEventListener("pointerdown", (event) => {
    if (event.button !== 0 || !onMap(event)) return;
    if (!pressed.size) dragged = false;
    pressed.set(event.pointerId, pixel(event));
  });

  element.addEventListener("pointermove", (event) => {
    const [before, now] = [pressed.get(event.pointerId), pixel(event)];
    if (!before) {
      if (onMap(event)) on.point(now);
      return;
    }
    if (!dragged && apart(before, now) < DRAG_FROM) return;
    dragged = true;
    element.setPointerCapture(event.pointerId);
    const other = [...pressed].find(([id]) => id !== event.pointerId)?.[1];
    if (other)
      on.zoom(
        apart(now, other) / (apart(before, other) || 1),
        [0, 1].map((k) => (now[k] + other[k]) / 2),
      );
    on.pan((now[0] - before[0]) / pressed.size, (now[1] - before[1]) / pressed.size);
    pressed.set(event.pointerId, now);
  });

  window.addEventListener("pointerup", (event) => {
    if (pressed.delete(event.pointerId) && !dragged) on.tap(pixel(event), event.pointerType === "touch");
  });
  window.addEventListener("pointercancel", (event) => pressed.delete(event.pointerId));
  element.addEventListener("pointerleave", (event) => event.pointerType !== "touch" && on.leave());
  element.addEventListener("dblclick", (event) => onMap(event) && on.zoom(2, pixel(event)));

  // A reader who scrolls past the map must not be caught in it. A touchpad's pinch comes with Ctrl.
  window.addEventListener("scroll", () => (scrolledAt = performance.now()));
  const wheel = (event) => {
    const passing = performance.now() - scrolledAt < SCROLL_PAUSE || (event.deltaY > 0 && !on.isZoomed());
    if (passing && !event.ctrlKey) return;
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1) * (event.ctrlKey ? 4 : 1);
    on.zoom(2 ** clamp(-pixels / 300, -1, 1), pixel(event));
  };
  element.addEventListener("wheel", wheel, { passive: false });
}
