// The browser's half of Window, in _browser.py.

const GONE = ["dead", "restarting", "autorestarting", "terminating"];
const isOwnPage = () => "voila" in document.body.dataset;

function save({ name }, buffers) {
  const href = URL.createObjectURL(new Blob(buffers, { type: "application/octet-stream" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

function clickOnce(event) {
  if (event.detail > 1 && event.target.closest(".fp-once")) event.stopPropagation();
}

function followHistory(model) {
  const here = () => history.state?.form ?? "";
  const report = () => model.send({ place: here() });
  model.on("change:place", () => {
    const form = model.get("place");
    if (form !== here()) form ? history.pushState({ form }, "") : history.back();
  });
  addEventListener("popstate", report);
  if (here()) report();
}

function showLoss(kernel, banner) {
  let isGone = false;
  const show = () => {
    isGone ||= GONE.includes(kernel.status);
    banner.hidden = !isGone && kernel.connectionStatus === "connected";
    const cure = isOwnPage() ? "Start fdrplug app if it has ended, and open its address." : "Run the cell again.";
    banner.textContent = isGone
      ? `Python has stopped, perhaps for lack of memory, so this form no longer works. ${cure}`
      : `The connection to the server is lost, so this form does nothing. It may come back. ${isOwnPage() ? cure : ""}`;
  };
  const signals = [kernel.statusChanged, kernel.connectionStatusChanged];
  signals.forEach((signal) => signal.connect(show));
  return () => signals.forEach((signal) => signal.disconnect(show));
}

export default {
  initialize({ model }) {
    model.on("msg:custom", save);
    addEventListener("fdrplug:leaving", (event) => model.get("has_work") && event.preventDefault()); // see app.html.j2
    if (isOwnPage() && model.get("place") !== null) followHistory(model);
  },
  render({ model, el }) {
    document.addEventListener("click", clickOnce, { capture: true });
    const banner = Object.assign(document.createElement("div"), { className: "fp-lost", role: "alert", hidden: true });
    el.append(banner);
    const kernel = model.widget_manager?.kernel;
    return kernel?.statusChanged && showLoss(kernel, banner);
  },
};
