// Finding places by name, whatever the accents, and stepping through those that match.

const PLAIN_LETTERS = { ß: "ss", æ: "ae", œ: "oe", ø: "o", ł: "l", đ: "d", ð: "d", þ: "th", ı: "i" };
const SPELT_OUT = { ä: "ae", ö: "oe", ü: "ue", ø: "oe", å: "aa" };

const replaced = (words, letters) => words.replace(/[^ -~]/g, (letter) => letters[letter] ?? letter);

/** Without case, accents and punctuation: "Saint-Étienne" is "saint etienne". */
const folded = (words) =>
  replaced(words.normalize("NFKD").toLowerCase().replace(/\p{M}/gu, ""), PLAIN_LETTERS)
    .replace(/[\s\-–.,'’()]+/g, " ")
    .trim();

/** "München" is found as "Munchen" and as "Muenchen", and each of those by it. */
const spellings = (words) => [folded(words), folded(replaced(words.normalize().toLowerCase(), SPELT_OUT))];

/** "W02 (Tulsa)" is also called "W02" and "Tulsa". */
const aliases = (label) => [label, ...(label.match(/^(.+?) \((.+)\)$/s)?.slice(1) ?? [])].flatMap(spellings);

/** The places with this name, then those whose name begins with it, then those whose name holds it. */
function matching(scene, words) {
  const wanted = spellings(words).filter(Boolean);
  const names = (scene.spellings ??= scene.names.map(aliases));
  const places = [...scene.busiest, ...scene.customers.map(({ place }) => place), ...names.keys()];
  const found = [
    (name, sought) => name === sought,
    (name, sought) => name.startsWith(sought),
    (name, sought) => name.includes(sought),
  ].flatMap((test) =>
    places.filter((place) => names[place].some((name) => wanted.some((sought) => test(name, sought)))),
  );
  return [...new Set(found.map((place) => scene.customerOver.get(place) ?? place))];
}

/** `onFind` gets each place that the reader steps to, or null. Returns what searches a new scene afresh. */
function watchSearch(form, currentScene, onFind) {
  const [input, count] = [form.querySelector("input"), form.querySelector("output")];
  let [matches, current] = [[], -1];

  function describe() {
    const asked = input.value.trim() !== "";
    input.ariaInvalid = String(asked && !matches.length);
    count.textContent = matches.length
      ? `${current < 0 ? "" : `${figure(current + 1)} of `}${figure(matches.length)}`
      : "no match".repeat(asked);
    for (const button of form.querySelectorAll("button")) button.hidden = matches.length < 2;
  }

  function renew() {
    [matches, current] = [input.value.trim() ? matching(currentScene(), input.value) : [], -1];
    describe();
  }

  function step(by) {
    if (matches.length) current = (Math.max(current, by < 0 ? 0 : -1) + by + matches.length) % matches.length;
    describe();
    onFind(matches[current] ?? null);
  }

  input.addEventListener("input", () => {
    renew();
    step(1);
  });
  input.addEventListener("keydown", (event) => {
    const by = { Enter: event.shiftKey ? -1 : 1, ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (!by || event.isComposing) return;
    event.preventDefault();
    step(by);
  });
  for (const button of form.querySelectorAll("[data-match]"))
    button.addEventListener("click", () => step(Number(button.dataset.match)));
  return renew;
}
