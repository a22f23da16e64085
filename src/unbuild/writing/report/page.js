"use strict";
views.schedule();

// From the top down, one at a time, so that the page can be read and used meanwhile.
window.addEventListener("load", async () => {
  for (const draw of Object.values(views).slice(1)) {
    await new Promise((resume) => setTimeout(resume));
    await draw();
  }
  document.body.dataset.ready = "true";
});
