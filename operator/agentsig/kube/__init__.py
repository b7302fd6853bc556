"""The Kubernetes API as plain JSON.

The client's typed models would drop a misspelt template field before the API server could name it,
so only its reading of credentials is used.

From the top down: `port_forward`; `calls`, which makes requests; `login`, which finds credentials
with `kubeconfig`, `exec_plugin` and `service_account`; `deep_json` and `errors`.
"""

from agentsig.kube.calls import FIELD_MANAGER, Json, Kube, path
from agentsig.kube.errors import ApiError
from agentsig.kube.login import Login

__all__ = ["FIELD_MANAGER", "ApiError", "Json", "Kube", "Login", "path"]
