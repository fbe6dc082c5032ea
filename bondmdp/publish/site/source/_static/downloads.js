// On a page that is opened from a disk, a browser shows a notebook as JSON instead of saving it,
// and lets no script read it. So each notebook has a twin that is a script, and calls this.
"use strict";

function saveNotebook(name, text) {
  const href = URL.createObjectURL(new Blob([text], { type: "application/x-ipynb+json" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
}

addEventListener("click", (event) => {
  const link = event.target.closest(".downloads a[download]");
  if (link && location.protocol === "file:") {
    event.preventDefault();
    document.head.append(Object.assign(document.createElement("script"), { src: `${link.href}.js` }));
  }
});
