// A message about something that the user just tried.

import { h, setText } from "../dom.js";

const SHOWN_MS = 12000;

export function toast() {
  const element = h("p.toast", { role: "alert", onclick: () => setText(element, "") });
  let timer;
  const show = (text, shownMs = SHOWN_MS) => {
    setText(element, text);
    clearTimeout(timer);
    timer = setTimeout(setText, shownMs, element, "");
  };
  return { element, show };
}
