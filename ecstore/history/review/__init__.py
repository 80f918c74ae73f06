"""Who may alter a branch: policies, proposals, approvals and users."""
