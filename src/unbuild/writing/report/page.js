"use strict";
// Draws all the views of the report. The schedule has no chart, so it is drawn at once.
views.schedule();

// The others are drawn from the top down, with a pause before each, so that the page can be read and used meanwhile.
window.addEventListener("load", async () => {
  for (const [section, draw] of Object.entries(views)) {
    if (section !== "schedule") {
      await new Promise((resume) => setTimeout(resume));
      await draw();
    }
  }
  document.body.dataset.ready = "true";
});
