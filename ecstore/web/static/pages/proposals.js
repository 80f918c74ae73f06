import { href } from "../pieces/address.js";
import { source } from "../pieces/api.js";
import { heading, tabs } from "../pieces/layout.js";
import { tableCard } from "../pieces/table.js";

const TABS = { open: "Open", returned: "Returned", released: "Released", rejected: "Rejected", withdrawn: "Withdrawn", all: "All", requests: "Requests" };

export const reviewTabs = (current) => tabs(TABS, current, (key) => (key === "requests" ? href("requests") : href("proposals", { status: key })));

export default function proposals({ status = "open" }) {
  return [
    heading("Proposals", { about: "Changes to any branch that wait for approval, or once did." }),
    reviewTabs(status),
    tableCard(`${TABS[status] ?? status} proposals`, source("proposals", { status: status !== "all" && status }), {
      columns: ["proposal", "status", "reason", "branch", { key: "action", label: "Kind", style: "roomy", show: (text) => text }, "author",
        { key: "approved_by", always: true }, { key: "needed", style: "number roomy" }, "recorded"],
      nothing: status === "open" ? "Nothing is waiting for review." : "There are none.", stacked: true,
    }),
  ];
}
