// Shows the session: the top bar, and the view that its route asks for.

import { toast } from "./panels/toast.js";
import { topBar } from "./panels/top-bar.js";
import { preferences } from "./preferences.js";
import { commands, navigate, route, display, viewing, ward } from "./session.js";
import { bedView } from "./views/bed.js";
import { nightsView } from "./views/nights.js";
import { wardView } from "./views/ward.js";

const CALM_MS = 100; // a full ward sends a hundred messages a second; the page follows ten times

const notice = toast();
const bar = topBar({ ward, commands });
const main = document.querySelector("main");
let shownRoute = null;
let view = null;
let timer = null;

/** Once the user works in a bed that opened by itself, a second bed must not take it away. */
function pinBed() {
  if (viewing && !location.hash) history.replaceState(null, "", `#${new URLSearchParams(viewing.subject)}`);
}

function renderSoon({ isUrgent } = {}) {
  if (isUrgent) clearTimeout(timer);
  else if (timer) return;
  timer = setTimeout(render, isUrgent ? 0 : CALM_MS);
}

function render() {
  clearTimeout(timer);
  timer = null;
  document.documentElement.dataset.theme = preferences.theme;
  navigate();
  if (route !== shownRoute) {
    shownRoute = route;
    view = viewing
      ? bedView(viewing)
      : route.name === "nights"
        ? nightsView({ opensOnlyNight: !location.hash })
        : wardView(ward);
    main.replaceChildren(view.element);
    scrollTo(0, 0);
  }
  bar.render(route);
  if (!document.hidden) view?.render();
}

Object.assign(display, { render, renderSoon, tell: notice.show });
document.body.prepend(bar.element);
document.body.append(notice.element);
for (const name of ["hashchange", "preferences", "resize"]) addEventListener(name, render);
for (const name of ["pointerdown", "keydown"]) addEventListener(name, pinBed);
document.addEventListener("visibilitychange", render);
addEventListener("keydown", (event) => {
  const { target, key, ctrlKey, metaKey, altKey } = event;
  const isCommand = ctrlKey || metaKey;
  const fields = isCommand ? "input, textarea, dialog" : "input, select, textarea, dialog";
  if (altKey || target.closest?.(fields) || (key === "Enter" && target.closest?.("button, a"))) return;
  if ((!isCommand && bar.onKey(event)) || view?.onKey?.(event)) event.preventDefault();
});
// Enter confirms an epoch, and must not press again the button that the mouse pressed last.
addEventListener("click", ({ detail, target }) => detail && target.closest?.("main button")?.blur(), { capture: true });
setInterval(renderSoon, 1000); // silence has to show too
render();
