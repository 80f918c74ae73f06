// The notice and the proof of a change or a proposal.

import { file } from "./api.js";
import { saver } from "./forms.js";

export const noticeButton = (id) => saver("↓ Notice", `${id}.pdf`, () => file("notice", { id }), "", { "aria-label": "Download the notice" });
export const proofButton = (id) => saver("↓ Proof", `${id}-proof.txt`, () => file("proof", { id }), "", { "aria-label": "Download a proof" });
