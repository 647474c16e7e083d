// Results arrive while the user works. They must move nothing away under the mouse or the cursor.

const CONTROLS = "button, a, summary, label, select, input";

let pointer = null; // where the mouse is, unless the keyboard was used since
let pressed = null; // a promise, while a button is held down
let release = () => {};

/** Make a change, and scroll so that what the user is about to use stays where it is. */
export function steadily(change) {
  const anchor = anchorElement();
  const before = anchor?.getBoundingClientRect().top;
  change();
  const after = anchor?.isConnected ? anchor : document.getElementById(anchor?.id);
  if (after?.getClientRects().length) scrollBy(0, after.getBoundingClientRect().top - before);
}

/** Wait for the end of a click, which would be lost if its button were replaced meanwhile. */
export async function buttonReleased() {
  await pressed;
}

function anchorElement() {
  const pointedAt = pointer && document.elementFromPoint(pointer.x, pointer.y)?.closest(CONTROLS);
  if (pointedAt?.closest("main")) return pointedAt;
  const field = document.activeElement;
  const { top } = field.getBoundingClientRect();
  const isInSight = top >= 0 && top < innerHeight;
  return isInSight && field.matches("select, [type=text], [type=checkbox]") ? field : null;
}

addEventListener("pointermove", ({ clientX, clientY }) => (pointer = { x: clientX, y: clientY }));
addEventListener("keydown", () => (pointer = null));
addEventListener("pointerdown", ({ target, button }) => {
  if (button !== 0 || !target.closest("button, a, summary")) return;
  pressed ??= new Promise((resolve) => (release = resolve));
});
for (const type of ["pointerup", "pointercancel", "blur"]) {
  addEventListener(type, () => {
    setTimeout(release); // the click comes first
    pressed = null;
  });
}
