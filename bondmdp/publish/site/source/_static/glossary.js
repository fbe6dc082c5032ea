// Puts the glossary's terms, with their meanings, at the head of the search results.
"use strict";

addEventListener("load", () => {
  const stemmer = new Stemmer();
  const stems = (text) => splitQuery(text.toLowerCase()).map((word) => stemmer.stemWord(word));
  const query = new URLSearchParams(location.search).get("q") ?? "";
  const wanted = stems(query).filter((word) => !stopwords.has(word));
  const spelt = (name) => name.toLowerCase() === query.trim().toLowerCase();
  const same = (name) => stems(name).join() === stems(query).join();
  const within = (name) => wanted.length && wanted.every((word) => stems(name).includes(word));

  // The term itself, then the entry that defines it in passing, then longer terms.
  const found = new Set(
    [spelt, same, within].flatMap((matches) =>
      ["names", "also"].flatMap((key) => GLOSSARY.filter((entry) => entry[key].some(matches))),
    ),
  );
  const items = [...found].map(({ term, anchor, meaning }) => {
    const make = (tag, properties) => Object.assign(document.createElement(tag), properties);
    const item = make("li", { className: "kind-term" });
    item.append(make("a", { href: `docs/glossary.html#${anchor}`, textContent: `Glossary: ${term}` }));
    item.append(make("p", { className: "context", textContent: meaning }));
    return item;
  });
  document.querySelector("#search-results ul")?.prepend(...items);
});
