"""What a policy in use delivered."""

from oddshift.client import shapes
from oddshift.client.display import Columns, as_columns, flattened
from oddshift.client.stored import Job


class Audit(Job, shapes.AuditShape):
    """Its tables are `delivered`, `constraints` and `drift`. It has the fields of `result`."""

    _collection = "audits"

    def _tables(self) -> dict[str, Columns]:
        result = self._data["result"]
        changes = [
            ("promised", result["promised"]),
            ("delivered", result["delivered"]),
            *result["other_outcomes"].items(),
        ]
        return {
            "delivered": as_columns({"change": name} | found for name, found in changes if found),
            "constraints": as_columns(found | flattened(found) for found in result["constraints"]),
            "drift": as_columns(result["drift"]),
        }
