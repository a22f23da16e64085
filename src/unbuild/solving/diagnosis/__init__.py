"""Why a problem has no plan, or no limit to its profit."""
