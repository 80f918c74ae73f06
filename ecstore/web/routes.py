"""Each route: the report that answers it, and the least role that may use it."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple, get_type_hints

from ecstore.reports import (
    amendments,
    attachments,
    audit,
    branching,
    change_log,
    configuration,
    costs,
    definitions,
    evidence,
    importing,
    orders,
    pictures,
    plans,
    policies,
    recording,
    review,
    sourcing,
    status,
    structure,
    upkeep,
    users,
    variants,
)
from ecstore.reports.change_log import Shown
from ecstore.reports.requests import Request, Write
from ecstore.reports.table import Download, Table
from ecstore.web import limits

_hints = cache(get_type_hints)


class Route(NamedTuple):
    """`upload` is the field of the request that takes the body as a file."""

    method: str
    path: str
    role: str
    report: Callable[[Any, Any], object]
    upload: str = ""
    most_bytes: int = limits.UPLOAD_BYTES
    is_long: bool = False  # it has the time of a write

    @property
    def request(self) -> type[Request]:
        kind: type[Request] = _hints(self.report)["request"]
        return kind

    @property
    def writes(self) -> bool:
        return issubclass(self.request, Write)

    @property
    def downloads(self) -> bool:
        """Whether it answers with a file."""
        return _hints(self.report)["return"] is Download

    @property
    def paged(self) -> bool:
        """Whether it answers with a table."""
        return _hints(self.report)["return"] in (Table, Shown)


ROUTES = {
    (route.method, route.path): route
    for route in (
        Route("GET", "/api/status", "viewer", status.status),
        Route("GET", "/api/graph", "viewer", pictures.graph),
        Route("GET", "/api/history", "viewer", structure.history),
        Route("GET", "/api/parts", "viewer", structure.parts),
        Route("GET", "/api/part", "viewer", structure.part),
        Route("GET", "/api/bom", "viewer", structure.bom),
        Route("GET", "/api/where-used", "viewer", structure.where_used),
        Route("GET", "/api/sources", "viewer", sourcing.sources),
        Route("GET", "/api/substitutes", "viewer", sourcing.substitutes),
        Route("GET", "/api/lint", "viewer", sourcing.lint),
        Route("GET", "/api/pick-list", "viewer", plans.pick_list),
        Route("GET", "/api/cost", "viewer", costs.cost),
        Route("GET", "/api/blame", "viewer", audit.blame),
        Route("GET", "/api/timeline", "viewer", audit.timeline),
        Route("GET", "/api/impact", "viewer", audit.impact),
        Route("GET", "/api/diff", "viewer", audit.diff),
        Route("GET", "/api/changes", "viewer", change_log.changes),
        Route("GET", "/api/change", "viewer", change_log.change),
        Route("GET", "/api/events", "viewer", change_log.events),
        Route("GET", "/api/event-log", "viewer", change_log.all_events),
        Route("GET", "/api/verify", "viewer", upkeep.verify_log, is_long=True),
        Route("GET", "/api/users", "admin", users.users),
        Route("POST", "/api/users", "admin", users.add_user),
        Route("POST", "/api/users/change", "admin", users.change_user),
        Route("POST", "/api/users/remove", "admin", users.remove_user),
        Route("GET", "/api/branches", "viewer", branching.branches),
        Route("GET", "/api/profiles", "viewer", importing.profiles),
        Route("GET", "/api/tags", "viewer", branching.tags),
        Route("GET", "/api/orders", "viewer", orders.orders),
        Route("GET", "/api/proposals", "viewer", review.proposals),
        Route("GET", "/api/proposal", "viewer", review.proposal),
        Route("GET", "/api/requests", "viewer", review.requests),
        Route("GET", "/api/reviews", "viewer", review.reviews),
        Route("GET", "/api/policies", "viewer", policies.policies),
        Route("GET", "/api/revisions", "viewer", audit.revisions),
        Route("GET", "/api/attachments", "viewer", attachments.attachments),
        Route("GET", "/api/attachment", "viewer", attachments.attachment),
        Route("GET", "/api/notice", "viewer", evidence.notice),
        Route("GET", "/api/proof", "viewer", evidence.proof),
        Route("GET", "/api/checkpoint", "viewer", evidence.checkpoint),
        Route("POST", "/api/proof/check", "viewer", evidence.check_proof, upload="file"),
        Route("POST", "/api/checkpoint/check", "viewer", evidence.check_checkpoint, upload="file"),
        Route("POST", "/api/requests", "viewer", review.report_problem),
        Route("POST", "/api/comments", "viewer", review.comment),
        Route("GET", "/api/definitions", "viewer", definitions.definitions),
        Route("GET", "/api/definition", "viewer", definitions.definition),
        Route("POST", "/api/configuration", "viewer", configuration.configuration),
        Route("POST", "/api/configuration/completion", "viewer", configuration.completion),
        Route("POST", "/api/variant", "viewer", variants.variant),
        Route("POST", "/api/requirements", "viewer", plans.requirements),
        Route("POST", "/api/requirements/demands", "viewer", plans.read_demands, upload="file"),
        Route("POST", "/api/requirements/supplies", "viewer", plans.read_supplies, upload="file"),
        Route("POST", "/api/imports/rows", "engineer", importing.file_rows, upload="files"),
        Route("POST", "/api/changes", "engineer", recording.record),
        Route("POST", "/api/imports", "engineer", importing.import_file, upload="files"),
        Route("POST", "/api/changes/withdraw", "engineer", amendments.withdraw),
        Route("POST", "/api/changes/reschedule", "engineer", amendments.reschedule),
        Route("POST", "/api/changes/revert", "engineer", amendments.revert),
        Route("POST", "/api/changes/pick", "engineer", branching.pick),
        Route("POST", "/api/branches", "engineer", branching.create_branch),
        Route("POST", "/api/branches/update", "engineer", branching.update_branch),
        Route("POST", "/api/branches/close", "engineer", branching.close_branch),
        Route("POST", "/api/branches/merge", "engineer", branching.merge),
        Route("POST", "/api/tags", "engineer", branching.tag),
        Route("POST", "/api/orders", "engineer", variants.order),
        Route("POST", "/api/proposals/approve", "approver", review.approve),
        Route("POST", "/api/attachments", "engineer", attachments.attach, "file", limits.ATTACHMENT_BYTES),
        Route("POST", "/api/attachments/remove", "engineer", attachments.detach),
        Route("POST", "/api/policies", "approver", policies.set_policy),
        Route("POST", "/api/proposals/return", "approver", review.return_for_rework),
        Route("POST", "/api/proposals/reject", "approver", review.reject),
        Route("POST", "/api/proposals/release", "engineer", review.release),
    )
}
