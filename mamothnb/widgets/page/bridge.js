// What ipywidgets cannot do: tell the kernel how much room there is, let the wheel pass, and save a file.

// In pixels: the least height of a figure, and the most of the cell's code that stays in sight with it.
const LOWEST = 260, CODE = 90;
// The height that is kept free for a caption and a note, in pixels, as in the style sheet.
const WORDS = 51;
// In milliseconds: the quiet that ends a resize or a user's work, and the wait for a kept picture.
const RESIZED = 120, RESTED = 2500, STORED = 10000;
// The wait for the kernel's greeting, which was sent before this script was loaded.
const GREETED = 1000;

function save(name, content) {
  const link = Object.assign(document.createElement("a"), {download: name});
  link.href = URL.createObjectURL(new Blob([content]));
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

function tell(model, event) {
  try {
    model.send({event});
  } catch {
    // The kernel has gone, and nobody is left to hear.
  }
}

function outermost(element) {
  const outer = element.parentElement?.closest(".mm-widget");
  return outer ? outermost(outer) : element;
}

function watch(model, picture, resizes, signal) {
  const root = outermost(picture), body = picture.closest(".mm-body");
  const notebook = root.closest(".jp-WindowedPanel-outer"), inJupyter = !!root.closest(".jp-OutputArea");
  const [readout, caption] = picture.querySelectorAll(".mm-readout, .mm-caption");
  const top = element => element.getBoundingClientRect().top;
  let page, taken, resizing, resting;

  function room() {
    // Elsewhere the output lies in a frame that grows with it, and whose height says nothing.
    const height = notebook?.clientHeight || (inJupyter ? innerHeight : 0.7 * screen.availHeight);
    const width = Math.floor(picture.getBoundingClientRect().width);
    if (page !== `${width} ${height}`) [page, taken] = [`${width} ${height}`, 0];
    const code = Math.min(top(root) - top(root.closest(".jp-Cell") ?? root), CODE);
    const words = readout.offsetHeight + Math.max(caption.offsetHeight, WORDS);
    // Only ever more, or the figure would jump with each caption.
    taken = Math.max(taken, code + top(body) - top(root) + words + 20);
    return [width, Math.floor(Math.max(Math.min(height - taken, 0.9 * width), LOWEST))];
  }

  function showWhetherFitted() {
    picture.classList.toggle("mm-fitted", `${room()}` === `${model.get("drawn_for")}`);
  }

  function report() {
    if (!picture.offsetWidth) return;
    model.set("size", room());
    model.save_changes();
    showWhetherFitted();
  }

  function resized() {
    clearTimeout(resizing);
    if (picture.offsetWidth) showWhetherFitted();
    resizing = setTimeout(report, RESIZED);
  }

  function rest() {
    if (!root.dataset.used || signal.aborted) return;
    if (root.querySelector(".mm-busy")) restSoon();
    else tell(model, "rest");
  }

  function restSoon() {
    clearTimeout(resting);
    resting = setTimeout(rest, RESTED);
  }

  function dismiss(event) {
    const menu = body.querySelector(".mm-menu:not(:empty)");
    const away = event.key ? event.key === "Escape" : !menu?.parentElement.contains(event.target);
    if (menu && away) tell(model, "dismiss");
  }

  for (const element of [root, caption, notebook ?? root]) resizes.observe(element);
  addEventListener("resize", resized, {signal});
  model.on("change:drawn_for", showWhetherFitted);
  picture.addEventListener("wheel", event => {
    // A pinch on a touchpad also comes as the wheel with Ctrl.
    if (!event.ctrlKey && !event.metaKey) event.stopPropagation();
  }, {capture: true, passive: true, signal});
  for (const kind of ["pointerup", "keyup", "change"]) {
    root.addEventListener(kind, () => {
      root.dataset.used = "true";
      restSoon();
    }, {capture: true, signal});
  }
  root.addEventListener("pointerleave", rest, {signal});
  for (const kind of ["pointerdown", "keydown"]) addEventListener(kind, dismiss, {capture: true, signal});
  restSoon();
  tell(model, inJupyter ? "shown" : "shown elsewhere");
  report();
  return resized;
}

export default {
  initialize({model}) {
    const deaf = setTimeout(() => tell(model, "deaf"), GREETED);
    model.on("msg:custom", async (message, buffers) => {
      if (message.greeting) return clearTimeout(deaf);
      if (message.save) return save(message.save, buffers[0]);
      for (let waited = 0; waited < STORED; waited += 100) {
        if (document.querySelector(`.${message.find}`)) return;
        await new Promise(resolve => setTimeout(resolve, 100));
      }
      tell(model, "not found");
    });
  },

  render({model, el}) {
    const ending = new AbortController();
    let resized;
    // The element is not on the page yet. Its first resize tells when it is.
    const resizes = new ResizeObserver(() => requestAnimationFrame(() => {
      if (resized) resized();
      else if (el.offsetWidth) resized = watch(model, el.closest(".mm-picture"), resizes, ending.signal);
    }));
    resizes.observe(el);
    return () => {
      resizes.disconnect();
      ending.abort();
    };
  },
};
