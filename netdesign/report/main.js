// The page's one entry. The files before this share its scope.

const mapFigure = document.querySelector(".map");
const stepBar = document.querySelector(".steps");

// An old browser that cannot unpack the data keeps the still picture.
const mapData =
  mapFigure && window.DecompressionStream && (await unpack(mapFigure.querySelector("script").textContent));
const map = mapData ? new NetworkMap(mapFigure, mapData) : null;

if (stepBar) watchSteps(stepBar, (number) => map?.show(number));
else map?.show(0);
