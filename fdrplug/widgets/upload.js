// The browser's half of Upload, in _browser.py.

const PIECE = 2 ** 21; // bytes; Jupyter closes the connection at a message of 10 MB
const QUANTITIES = /^(quant\.sf(\.gz)?|abundance\.tsv)$/; // Salmon's and kallisto's folders also hold logs

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function wantedOf(folder) {
  const files = folder.filter((file) => !file.webkitRelativePath.includes("/."));
  const quantities = files.filter((file) => QUANTITIES.test(file.name));
  const order = (one, other) => one.webkitRelativePath.localeCompare(other.webkitRelativePath);
  return (quantities.length ? quantities : files).sort(order);
}

function sender(model) {
  let awaited = null;
  let queue = Promise.resolve();
  model.on("msg:custom", (reply) => reply.batch === awaited?.batch && awaited.resolve(reply.more));

  async function send(files) {
    const batch = String(Math.random());
    const total = files.reduce((sum, file) => sum + file.size, 0);
    let sent = 0;
    model.send({ step: "begin", batch, words: `Uploading ${files[0].name}…` });
    for (const file of files) {
      const name = file.webkitRelativePath || file.name;
      for (let start = 0; start === 0 || start < file.size; start += PIECE) {
        const piece = await file.slice(start, start + PIECE).arrayBuffer().catch(() => null);
        if (!piece) return model.send({ step: "abandon", words: `The browser could not read ${name}.` });
        sent += piece.byteLength;
        const words = `Uploading ${name}… ${Math.floor((100 * sent) / (total || 1))}%`;
        const more = new Promise((resolve) => (awaited = { batch, resolve }));
        model.send({ step: "piece", batch, name, start, words }, undefined, [piece]);
        if (!(await more)) return;
      }
    }
    model.send({ step: "end", batch });
  }

  return (files) => files.length && (queue = queue.then(() => send(files)));
}

function picker(text, title, kind, choice, take) {
  const input = element("input", { type: "file", hidden: true, ...choice });
  input.onchange = () => {
    take([...input.files]);
    input.value = ""; // so that the same file can be chosen again
  };
  const className = `jupyter-widgets jupyter-button ${kind}`;
  return [element("button", { className, title, onclick: () => input.click() }, text), input];
}

function line(className, text, remove, ...more) {
  const cross = element("button", { className: "fp-remove", title: "Remove", onclick: remove }, "×");
  cross.setAttribute("aria-label", `Remove ${text}`);
  return element("div", { className: "fp-input" }, cross, element("span", { className }, text), ...more);
}

function received(model, { text, folder }) {
  const onchange = (event) => model.send({ step: "rename", text, folder: event.target.value });
  const box = element("label", { className: "fp-help" }, "Its sample or folder: ", element("input", { value: folder, onchange }));
  return line("fp-loaded", text, () => model.send({ step: "remove", text }), ...(folder ? [box] : []));
}

export default () => {
  let upload;
  return {
    initialize({ model }) {
      upload = sender(model); // not in a view, so that it goes on while another form is shown
    },
    render({ model, el }) {
      const [label, multiple] = [model.get("label"), model.get("multiple")];
      el.classList.add("fp-upload");
      el.append(...picker("Upload", `Upload: ${label}`, "widget-upload", { multiple }, upload));
      if (multiple) {
        const take = (folder) => upload(wantedOf(folder));
        el.append(...picker("Folder", `Upload a folder: ${label}`, "widget-button", { webkitdirectory: true }, take));
      }
      const [lines, unfinished] = [element("div", {}), element("div", {})];
      const coming = line("fp-unfinished", "the upload", () => model.send({ step: "abandon" }));
      el.append(element("div", { className: "fp-inputs" }, lines, unfinished));
      const list = () => lines.replaceChildren(...model.get("lines").map((each) => received(model, each)));
      const follow = () => {
        coming.lastChild.textContent = model.get("unfinished");
        model.get("unfinished") ? coming.isConnected || unfinished.append(coming) : coming.remove();
      };
      model.on("change:lines", list);
      model.on("change:unfinished", follow);
      list();
      follow();
    },
  };
};
