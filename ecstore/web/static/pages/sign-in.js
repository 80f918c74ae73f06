import { signIn } from "../pieces/api.js";
import { h, put } from "../pieces/dom.js";
import { field, form, submit } from "../pieces/forms.js";
import { card, failure, heading, pad, stack } from "../pieces/layout.js";

export default function signInPage(signedIn, problem) {
  const outcome = stack(problem && failure(problem));
  const send = ({ token }) => (/^[!-~]+$/.test(token) ? signIn(token) : Promise.reject(new Error("That is not a token.")))
    .then(signedIn, (error) => put(outcome, failure(error)));
  return h("div.signin", {}, card(null, pad(
    heading("Sign in", { about: "ecstore: version control for bills of materials" }),
    form(send, field("Token", "token", "", { type: "password", required: true, wide: true }), submit("Sign in", ".primary")),
    outcome,
    h("p.soft", {}, "Whoever runs this store can make you a token with ", h("code", {}, "ecstore user add"), "."))));
}
