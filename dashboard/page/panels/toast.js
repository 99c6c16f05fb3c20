// A message about something that the user just tried.

import { h, setText } from "../dom.js";

const SHOWN_MS = 12000;

export function toast() {
  const element = h("p.toast", { role: "alert", onclick: () => setText(element, "") });
  let timer;
  const show = (text) => {
    setText(element, text);
    clearTimeout(timer);
    timer = setTimeout(setText, SHOWN_MS, element, "");
  };
  return { element, show };
}
