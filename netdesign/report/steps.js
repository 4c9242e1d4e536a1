// Stepping through the designs of a page. Without this script, they all show.

/** Calls `onStep` with the number of each design that is chosen, the first one included. */
function watchSteps(bar, onStep) {
  const buttons = [...bar.querySelectorAll("[data-go]")];
  let current;

  function go(wanted) {
    current = clamp(wanted, 0, buttons.length - 1);
    for (const part of document.querySelectorAll("[data-step]"))
      part.hidden = Number(part.dataset.step) !== current;
    for (const each of document.querySelectorAll("[data-go]"))
      each.ariaCurrent = String(Number(each.dataset.go) === current);
    const [button, row] = [buttons[current], buttons[current].parentElement];
    row.scrollLeft = button.offsetLeft - (row.clientWidth - button.offsetWidth) / 2;
    onStep(current);
  }

  document.addEventListener("click", (event) => {
    const target = event.target.closest("[data-go], [data-by]");
    if (!target) return;
    go(target.dataset.by ? current + Number(target.dataset.by) : Number(target.dataset.go));
    if (!bar.contains(target)) bar.parentElement.scrollIntoView();
  });
  bar.addEventListener("keydown", (event) => {
    const wanted = { ArrowLeft: current - 1, ArrowRight: current + 1, Home: 0, End: Infinity }[event.key];
    if (wanted === undefined || event.altKey) return;
    event.preventDefault();
    go(wanted);
    buttons[current].focus();
  });
  bar.hidden = false;
  document.body.classList.add("stepping");
  go(Number(bar.dataset.first));
}
