"""Version control for bills of materials. The names below are the public API, and nothing else is.

with ecstore.open("plant.db") as store:
    version = store.version(as_of=date(2024, 3, 1))
    version.total_bom("BIKE-1")
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ecstore.changes import Change as Change
    from ecstore.deltas import LevelEdit as LevelEdit
    from ecstore.deltas import LineEdit as LineEdit
    from ecstore.deltas import PartEdit as PartEdit
    from ecstore.drafts import Draft as Draft
    from ecstore.errors import ApprovalError as ApprovalError
    from ecstore.errors import CheckError as CheckError
    from ecstore.errors import Conflict as Conflict
    from ecstore.errors import ConflictError as ConflictError
    from ecstore.errors import CycleError as CycleError
    from ecstore.errors import DamagedError as DamagedError
    from ecstore.errors import EcstoreError as EcstoreError
    from ecstore.errors import IncompleteError as IncompleteError
    from ecstore.errors import InputError as InputError
    from ecstore.errors import ModelError as ModelError
    from ecstore.errors import NotFoundError as NotFoundError
    from ecstore.errors import Problem as Problem
    from ecstore.errors import SpecificationError as SpecificationError
    from ecstore.errors import StoreError as StoreError
    from ecstore.errors import UndecidedError as UndecidedError
    from ecstore.exchange.change_file import read_change as read_change
    from ecstore.exchange.importing import Imported as Imported
    from ecstore.exchange.importing import import_files as import_files
    from ecstore.exchange.models.gbom import read_definitions as read_definitions
    from ecstore.exchange.models.specification_file import read_specification as read_specification
    from ecstore.exchange.plan_files import read_demands as read_demands
    from ecstore.exchange.plan_files import read_holidays as read_holidays
    from ecstore.exchange.plan_files import read_receipts as read_receipts
    from ecstore.exchange.plan_files import read_stock as read_stock
    from ecstore.exchange.readings import Reading as Reading
    from ecstore.exchange.writers.export import export as export
    from ecstore.exchange.writers.graph import graph as graph
    from ecstore.exchange.writers.notice import notice as notice
    from ecstore.generation.effects import family_effect as family_effect
    from ecstore.generation.family_plans import FamilyPlan as FamilyPlan
    from ecstore.generation.generator import generate as generate
    from ecstore.generation.generator import variants as variants
    from ecstore.generation.identification import PathRow as PathRow
    from ecstore.generation.identification import identification as identification
    from ecstore.generation.identification import identification_paths as identification_paths
    from ecstore.generation.identification import identified as identified
    from ecstore.generation.language.model import Source as Source
    from ecstore.generation.running.results import Generated as Generated
    from ecstore.generation.running.results import ResultEdits as ResultEdits
    from ecstore.generation.running.results import ResultItem as ResultItem
    from ecstore.generation.solving.configurator import Advice as Advice
    from ecstore.generation.solving.configurator import Configurator as Configurator
    from ecstore.generation.solving.configurator import Explanation as Explanation
    from ecstore.generation.solving.configurator import FamilyCheck as FamilyCheck
    from ecstore.generation.solving.configurator import Option as Option
    from ecstore.history.audit.change_log import Happening as Happening
    from ecstore.history.audit.following import Recorded as Recorded
    from ecstore.history.audit.impact import Impact as Impact
    from ecstore.history.audit.proofs import Proved as Proved
    from ecstore.history.audit.proofs import check_proof as check_proof
    from ecstore.history.audit.signed_notes import create_key as create_key
    from ecstore.history.audit.status import Status as Status
    from ecstore.history.audit.status import Waiting as Waiting
    from ecstore.history.audit.timeline import LineSpan as LineSpan
    from ecstore.history.audit.verification import Verified as Verified
    from ecstore.history.branching.branches import Branch as Branch
    from ecstore.history.branching.orders import CustomOrder as CustomOrder
    from ecstore.history.branching.tags import Tag as Tag
    from ecstore.history.review.policies import Policy as Policy
    from ecstore.history.review.profiles import Profile as Profile
    from ecstore.history.review.proposals import Proposal as Proposal
    from ecstore.history.review.requests import ChangeRequest as ChangeRequest
    from ecstore.history.review.sections import Section as Section
    from ecstore.history.review.trail import Review as Review
    from ecstore.history.review.users import User as User
    from ecstore.history.versions.pivot_upkeep import PivotInfo as PivotInfo
    from ecstore.history.versions.revisions import Revision as Revision
    from ecstore.history.writing.overrides import Override as Override
    from ecstore.history.writing.receipts import Receipt as Receipt
    from ecstore.planning.calendars import Calendar as Calendar
    from ecstore.planning.capacity import Buildable as Buildable
    from ecstore.planning.capacity import buildable as buildable
    from ecstore.planning.cost_effects import cost_effect as cost_effect
    from ecstore.planning.costs import Cost as Cost
    from ecstore.planning.costs import Costs as Costs
    from ecstore.planning.costs import CostShare as CostShare
    from ecstore.planning.costs import cost_breakdown as cost_breakdown
    from ecstore.planning.costs import costs as costs
    from ecstore.planning.findings import Finding as Finding
    from ecstore.planning.findings import lint as lint
    from ecstore.planning.inputs import Demand as Demand
    from ecstore.planning.inputs import Supply as Supply
    from ecstore.planning.inputs import WorkOrder as WorkOrder
    from ecstore.planning.picking import pick_list as pick_list
    from ecstore.planning.plans import Plan as Plan
    from ecstore.planning.references import boolean_reference as boolean_reference
    from ecstore.planning.references import horizons as horizons
    from ecstore.planning.references import kind as kind
    from ecstore.planning.references import selective_reference as selective_reference
    from ecstore.planning.results import Message as Message
    from ecstore.planning.results import Order as Order
    from ecstore.planning.results import Peg as Peg
    from ecstore.planning.results import Requirement as Requirement
    from ecstore.planning.results import Schedule as Schedule
    from ecstore.planning.results import Substitution as Substitution
    from ecstore.projections.generic_bom import GenericUse as GenericUse
    from ecstore.projections.lines import Blame as Blame
    from ecstore.projections.lines import Line as Line
    from ecstore.projections.lines import Totals as Totals
    from ecstore.projections.lines import TreeRow as TreeRow
    from ecstore.projections.redline import Difference as Difference
    from ecstore.projections.version import Version as Version
    from ecstore.store import Store as Store
    from ecstore.store import create as create
    from ecstore.store import open as open
    from ecstore.store import restore as restore
    from ecstore.values.attachments import Attachment as Attachment
    from ecstore.values.exact import Ratio as Ratio
    from ecstore.values.sources import PartSource as PartSource
    from ecstore.values.substitutes import Substitute as Substitute

# Each name is imported when first used, so that a command loads only what it needs.
_MODULES = {
    "changes": ("Change",),
    "drafts": ("Draft",),
    "errors": (
        "ApprovalError",
        "CheckError",
        "Conflict",
        "ConflictError",
        "CycleError",
        "DamagedError",
        "EcstoreError",
        "IncompleteError",
        "InputError",
        "ModelError",
        "NotFoundError",
        "Problem",
        "SpecificationError",
        "StoreError",
        "UndecidedError",
    ),
    "deltas": ("LevelEdit", "LineEdit", "PartEdit"),
    "exchange.change_file": ("read_change",),
    "exchange.importing": ("Imported", "import_files"),
    "exchange.readings": ("Reading",),
    "exchange.models.gbom": ("read_definitions",),
    "exchange.models.specification_file": ("read_specification",),
    "exchange.plan_files": ("read_demands", "read_holidays", "read_receipts", "read_stock"),
    "exchange.writers.export": ("export",),
    "generation.effects": ("family_effect",),
    "generation.family_plans": ("FamilyPlan",),
    "generation.generator": ("generate", "variants"),
    "generation.identification": ("PathRow", "identification", "identification_paths", "identified"),
    "generation.language.model": ("Source",),
    "generation.running.results": ("Generated", "ResultEdits", "ResultItem"),
    "generation.solving.configurator": ("Advice", "Configurator", "Explanation", "FamilyCheck", "Option"),
    "history.audit.change_log": ("Happening",),
    "history.audit.following": ("Recorded",),
    "history.audit.status": ("Status", "Waiting"),
    "exchange.writers.graph": ("graph",),
    "history.audit.impact": ("Impact",),
    "history.audit.timeline": ("LineSpan",),
    "history.audit.verification": ("Verified",),
    "history.branching.branches": ("Branch",),
    "history.branching.tags": ("Tag",),
    "history.review.policies": ("Policy",),
    "history.branching.orders": ("CustomOrder",),
    "history.review.proposals": ("Proposal",),
    "history.review.profiles": ("Profile",),
    "history.review.users": ("User",),
    "history.versions.pivot_upkeep": ("PivotInfo",),
    "history.writing.receipts": ("Receipt",),
    "history.writing.overrides": ("Override",),
    "history.audit.proofs": ("Proved", "check_proof"),
    "history.audit.signed_notes": ("create_key",),
    "history.review.requests": ("ChangeRequest",),
    "history.review.sections": ("Section",),
    "history.review.trail": ("Review",),
    "history.versions.revisions": ("Revision",),
    "values.attachments": ("Attachment",),
    "exchange.writers.notice": ("notice",),
    "planning.calendars": ("Calendar",),
    "planning.capacity": ("Buildable", "buildable"),
    "planning.costs": ("Cost", "CostShare", "Costs", "cost_breakdown", "costs"),
    "planning.cost_effects": ("cost_effect",),
    "planning.findings": ("Finding", "lint"),
    "planning.inputs": ("Demand", "Supply", "WorkOrder"),
    "planning.picking": ("pick_list",),
    "planning.plans": ("Plan",),
    "planning.results": ("Message", "Order", "Peg", "Requirement", "Schedule", "Substitution"),
    "planning.references": ("boolean_reference", "horizons", "kind", "selective_reference"),
    "projections.generic_bom": ("GenericUse",),
    "projections.lines": ("Blame", "Line", "Totals", "TreeRow"),
    "projections.redline": ("Difference",),
    "projections.version": ("Version",),
    "store": ("Store", "create", "open", "restore"),
    "values.exact": ("Ratio",),
    "values.sources": ("PartSource",),
    "values.substitutes": ("Substitute",),
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}

if not TYPE_CHECKING:
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'ecstore' has no attribute {name!r}")
        return getattr(import_module(f"ecstore.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
