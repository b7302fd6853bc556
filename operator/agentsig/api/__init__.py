"""The resources of `agentsig.io/v1alpha1`. The CRDs and the field reference are made from them."""

GROUP = "agentsig.io"
VERSION = "v1alpha1"
API_VERSION = f"{GROUP}/{VERSION}"

ENTITY_KIND = "AgentEntity"
ENTITIES = "agententities"
PROFILE_KIND = "AgentProfile"
PROFILES = "agentprofiles"

HAS_POD = "status.podName!="  # a field selector for entities

ENTITY_LABEL = f"{GROUP}/entity"
REVISION_LABEL = f"{GROUP}/revision"
CONTAINER_ANNOTATION = f"{GROUP}/container"
MANAGED_ANNOTATION = f"{GROUP}/managed-annotations"
CHECKPOINT_ANNOTATION = f"{GROUP}/checkpoint"
