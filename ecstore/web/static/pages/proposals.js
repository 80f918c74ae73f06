import { amended } from "../pieces/address.js";
import { source } from "../pieces/api.js";
import { heading, tabs } from "../pieces/layout.js";
import { tableCard } from "../pieces/table.js";

const TABS = { open: "Open", returned: "Returned", released: "Released", rejected: "Rejected", all: "All" };

export default function proposals({ status = "open" }) {
  return [
    heading("Proposals", { about: "Changes to any branch that wait for approval, or once did." }),
    tabs(TABS, status, (key) => amended({ status: key })),
    tableCard(`${TABS[status] ?? status} proposals`, source("proposals", { status: status !== "all" && status }), {
      columns: ["proposal", "status", "reason", "branch", { key: "action", label: "Kind", style: "roomy", show: (text) => text }, "author",
        { key: "approved_by", always: true }, "needed", "recorded"],
      nothing: status === "open" ? "Nothing is waiting for review." : "There are none.",
    }),
  ];
}
