// Sends the file chosen with the upload button beside this widget, one piece at a time.

export default {
  render({model, el}) {
    const input = Object.assign(document.createElement("input"), {type: "file"});
    const ending = new AbortController();
    let file, id;

    async function send(start) {
      const about = {id, name: file.name, size: file.size, start};
      try {
        const piece = start === null ? [] : [await file.slice(start, start + model.get("piece")).arrayBuffer()];
        model.send(about, undefined, piece);
      } catch (error) {
        model.send({...about, error: error.message});
      }
    }

    input.addEventListener("change", () => {
      [file, id] = [input.files[0], Math.random()];
      input.value = "";
      if (file) send(null);
    });
    const answer = message => message.id === id && send(message.start);
    model.on("msg:custom", answer);
    // This comes before the button's own handler, which would send the file as one message.
    addEventListener("click", event => {
      if (event.target.closest?.(".widget-upload")?.parentElement?.contains(el)) {
        event.stopPropagation();
        input.click();
      }
    }, {capture: true, signal: ending.signal});
    return () => {
      ending.abort();
      model.off("msg:custom", answer);
    };
  },
};
