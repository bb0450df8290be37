// A link that scrolls down to a part of the page. Each of `data.target` and `data.above` is the key of a Streamlit
// element. The first time that `data.goes_at_once` is true, the link follows itself.

function elementWithKey(key) {
  return document.querySelector(`.st-key-${key}`);
}

// The target moves down when the picture above it is drawn, so this waits for both.
function scrollWhenLaidOut(data, root) {
  if (!root.isConnected) return;
  const target = elementWithKey(data.target);
  if (!target || !elementWithKey(data.above)?.clientHeight) {
    requestAnimationFrame(() => scrollWhenLaidOut(data, root));
    return;
  }
  const wantsStillness = matchMedia("(prefers-reduced-motion: reduce)").matches;
  target.scrollIntoView({ behavior: wantsStillness ? "instant" : "smooth" });
  target.querySelector("[tabindex='0']")?.focus({ preventScroll: true }); // so that the keyboard comes along
}

function view({ data }) {
  function follow(event) {
    event.preventDefault();
    scrollWhenLaidOut(data, event.target);
  }
  return node("a", { href: "#", onclick: follow }, data.label);
}

const draw = picture(view);

export default function (component) {
  const stop = draw(component);
  const root = component.parentElement.querySelector(".picture");
  if (component.data.goes_at_once && !root.state.hasGone) {
    root.state.hasGone = true;
    scrollWhenLaidOut(component.data, root);
  }
  return stop;
}
