// Signs in, draws the menu and the version bar, and shows the page that the URL names.

import { ROOT, here, href } from "./pieces/address.js";
import { get, may, session, signIn, signOut } from "./pieces/api.js";
import { h, put } from "./pieces/dom.js";
import { draftBar } from "./pieces/drafts.js";
import { button } from "./pieces/forms.js";
import { isAltered } from "./pieces/keeping.js";
import { empty, failure, heading, region, toast } from "./pieces/layout.js";
import { versionBar } from "./pieces/version-bar.js";
import signInPage from "./pages/sign-in.js";

// Each entry of the menu, and the modules in pages/ that belong under it. It opens the first.
const MENU = {
  Home: ["home"],
  Parts: ["parts", "part"],
  Changes: ["changes", "change"],
  Redline: ["redline"],
  Branches: ["branches", "merge"],
  Draft: ["draft", "import"],
  Review: ["proposals", "proposal", "requests", "request"],
  Families: ["families", "configure", "definition"],
  Planning: ["requirements"],
  Audit: ["audit"],
  Admin: ["policies", "users"],
};
const LEAST_ROLES = { Draft: "engineer", Admin: "approver" };
const WITHOUT_A_VERSION = [...MENU.Review, "audit", "users"];
const EDITED_ON = { draft: "drafts", import: "import", definition: "definitions" }; // what is kept of each page's work

const top = document.getElementById("top");
const main = document.querySelector("main");
let frame = null;

function buildFrame() {
  const menu = h("nav", { "aria-label": "Pages" });
  const [bar, drafts] = [versionBar(), draftBar()];
  const leave = () => signOut().then(() => location.replace(ROOT), (error) => toast(error.message));
  const user = h("div", { id: "user" }, h("b", {}, session.name), h("span.role", {}, session.role), session.by !== "proxy" && button("Sign out", leave));
  put(top, h("div", { id: "masthead" }, h("strong", {}, "ecstore"), menu, user), bar.element, drafts.element);
  return { menu, bar, drafts };
}

async function draw(page, query) {
  if (!Object.values(MENU).flat().includes(page)) return [heading("No such page"), empty("Choose one from the menu.")];
  try {
    return await (await import(`./pages/${page}.js`)).default(query);
  } catch (error) {
    return [heading("This page cannot be shown"), failure(error)];
  }
}

function askForToken(problem) {
  frame = session.name = null;
  put(top);
  put(main, signInPage(show, problem)).querySelector("input").focus();
}

async function show() {
  const token = location.hash.match(/^#token=(.+)/)?.[1];
  try {
    if (token) {
      history.replaceState(null, "", ROOT);
      frame = null;
      await signIn(token);
    }
    if (!frame) Object.assign(session, await get("session"));
  } catch (error) {
    return askForToken((token || error.status !== 401) && error);
  }
  frame ??= buildFrame();
  const { page, query } = here();
  put(frame.menu, Object.entries(MENU).filter(([name]) => may(LEAST_ROLES[name] ?? "viewer")).map(([name, pages]) =>
    h("a", { href: href(pages[0]), "aria-current": pages.includes(page) && "page" }, name)));
  frame.bar.element.hidden = WITHOUT_A_VERSION.includes(page);
  frame.bar.update();
  frame.drafts.update();
  const subject = JSON.stringify([page, page === "part" && query.part, query.id]);
  if (subject !== frame.subject) {
    Object.assign(frame, { subject, content: region() });
    put(main, frame.content).focus({ preventScroll: true });
    scrollTo(0, 0);
  }
  await frame.content.refresh(() => draw(page, query));
  if (document.activeElement === main) /** @type {HTMLElement} */ (main.querySelector("[autofocus]"))?.focus();
  if (document.activeElement === document.body) main.focus({ preventScroll: true });
}

document.getElementById("skip").addEventListener("click", () => main.focus());
addEventListener("hashchange", show);
addEventListener("storage", (event) => frame && isAltered(EDITED_ON[here().page], event) && show());
addEventListener("signedout", () => frame && askForToken(new Error("Your session has ended. Sign in again.")));
addEventListener("keydown", (event) => {
  const typing = event.target instanceof Element && event.target.matches("input, textarea, select");
  if (event.key !== "/" || event.ctrlKey || event.metaKey || !frame || typing) return;
  event.preventDefault();
  if (here().page === "parts") main.querySelector("input")?.focus();
  else location.hash = href("parts");
});
show();
