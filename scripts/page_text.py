"""Numbers and tables as the accuracy page writes them."""

import pandas as pd


def markdown(table: pd.DataFrame, digits: int = 0) -> str:
    """A table with its index as the first column."""

    def shown(value: object) -> str:
        if isinstance(value, str):
            return value
        return "" if pd.isna(value) else f"{value:,.{digits}f}"

    rows = [[table.index.name or "", *table.columns], ["---", *["---:"] * table.shape[1]]]
    rows += [[str(name), *map(shown, row)] for name, row in table.iterrows()]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def signed(estimate: float, reference: float) -> str:
    """How far an estimate is off, such as −7 %."""
    per_cent = round((estimate / reference - 1) * 100)
    return f"{per_cent:+} %".replace("-", "−").replace("+0", "0")


def against(estimate: float, reference: float) -> str:
    return f"{estimate:,.0f} ({signed(estimate, reference)})"


def summed_error(estimate: pd.Series, reference: pd.Series) -> str:
    return f"{(estimate - reference).abs().sum() / reference.sum() * 100:.0f} %"
