# values.schema.json and the table in docs/install.md are made from this file: `make generate`.
# A comment line "+KEYWORD: VALUE" adds a JSON Schema keyword to the value below it.

# The prefix of every object's name. By default it is derived from the release name.
fullnameOverride: ""

# Labels for every object of the chart and for its pods.
# +additionalProperties: {type: string}
commonLabels: {}

# The namespaces whose entities the operator manages. They must exist. Each gets a Role, and no
# cluster-wide permission is granted; the CRDs and admission policies are still cluster-scoped.
# Empty means all namespaces, with a ClusterRole.
# +items: {type: string, pattern: "^[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?$"}
# +uniqueItems: true
watchNamespaces: []

# Let admission assign the uid of NATS, and of agents whose template sets none, as OpenShift
# requires. Auto does this if the cluster has the API group `security.openshift.io`.
# +enum: [Auto, Always, Never]
uidFromAdmission: Auto

serviceMesh:
  # Annotate the pods of agents, the operator and the gateway, so that they work with a proxy from
  # Istio or Linkerd. Without a mesh the annotations do nothing.
  annotate: true
  # Bypass the mesh's proxy for connections to NATS, and keep the bundled NATS out of the mesh.
  # Requires `annotate`.
  bypassNats: true

crds:
  # Install and upgrade the CRDs with the release.
  enabled: true
  # Keep the CRDs when the release is uninstalled. If false, uninstalling deletes every entity, with
  # its pod and its volume claims.
  keep: true

rbac:
  # Create the roles and bindings that the operator needs.
  create: true

userRoles:
  # Create the viewer, signaller and editor ClusterRoles. You create the bindings.
  create: true
  # Add viewer to the built-in `view` role, and editor to `edit` and `admin`.
  aggregate: true

admissionPolicies:
  # Allow signallers to change only `spec.signals` and `spec.paused`. If false, the signaller role
  # can run any image. This also installs the policy that rejects a change of `nats.replicas`.
  restrictSignallers: true
  # Set each signal's `sender` to the authenticated user. Auto does this if the cluster has
  # MutatingAdmissionPolicy.
  # +enum: [Auto, Always, Never]
  stampSender: Auto

image:
  # The prefix of every image, such as `registry.example.com/team`.
  # +pattern: "^([^/ ]+(/[^/ ]+)*)?$"
  registry: localhost
  # The tag of every image.
  # +minLength: 1
  tag: dev
  # The pull policy of every image.
  # +enum: [Always, IfNotPresent, Never]
  pullPolicy: IfNotPresent
  # The names of the pull Secrets for every image. For the relay's image, they must exist in each
  # agent's namespace.
  # +items: {type: string}
  pullSecrets: []

operator:
  # The number of operator pods. One is the leader, and the others are on standby.
  # +minimum: 1
  replicas: 2

  image:
    # Overrides `image.registry`.
    # +pattern: "^([^/ ]+(/[^/ ]+)*)?$"
    registry: ""
    # The image name, without the registry.
    # +minLength: 1
    repository: agentsig-operator
    # Overrides `image.tag`.
    tag: ""
    # Pins the image to a digest (`sha256:...`), regardless of the tag.
    # +pattern: "^(sha256:[0-9a-f]{64})?$"
    digest: ""
    # Overrides `image.pullPolicy`.
    # +enum: ["", Always, IfNotPresent, Never]
    pullPolicy: ""
    # Overrides `image.pullSecrets`.
    # +items: {type: string}
    pullSecrets: []

  # The minimum log level.
  # +enum: [debug, info, warning, error]
  logLevel: info

  # Resource requests and limits. There is no default memory limit, because memory use grows with
  # the number of agents.
  # +additionalProperties: true
  resources:
    requests: {cpu: 50m, memory: 128Mi}

  serviceAccount:
    # Create the ServiceAccount.
    create: true
    # The ServiceAccount's name. It defaults to the Deployment's name, and is required if `create`
    # is false.
    name: ""
    # Annotations of this object.
    # +additionalProperties: {type: string}
    annotations: {}

  # Labels of the Deployment.
  # +additionalProperties: {type: string}
  labels: {}
  # Annotations of the Deployment.
  # +additionalProperties: {type: string}
  annotations: {}
  # Labels of the pod.
  # +additionalProperties: {type: string}
  podLabels: {}
  # Annotations of the pod.
  # +additionalProperties: {type: string}
  podAnnotations: {}

  # The pod's security context. It sets no user, so that OpenShift can assign one.
  # +additionalProperties: true
  podSecurityContext:
    runAsNonRoot: true
    seccompProfile: {type: RuntimeDefault}
  # The container's security context.
  # +additionalProperties: true
  securityContext:
    allowPrivilegeEscalation: false
    capabilities: {drop: [ALL]}
    readOnlyRootFilesystem: true

  # The startup probe. It delays the other probes until the operator has started.
  # +additionalProperties: true
  startupProbe:
    httpGet: {path: /healthz, port: health}
    periodSeconds: 1
    failureThreshold: 120
  # The liveness probe. Agents keep running while the operator restarts.
  # +additionalProperties: true
  livenessProbe:
    httpGet: {path: /healthz, port: health}
    periodSeconds: 10
    timeoutSeconds: 5
  # The readiness probe.
  # +additionalProperties: true
  readinessProbe:
    httpGet: {path: /readyz, port: health}
    periodSeconds: 2
    timeoutSeconds: 5

  # Labels that the pod's node must have.
  # +additionalProperties: {type: string}
  nodeSelector: {}
  # The pod's tolerations.
  # +items: {type: object}
  tolerations: []
  # How long the pod stays on a NotReady node, unless `tolerations` sets that. The Kubernetes
  # default is 300.
  # +minimum: 0
  lostNodeSeconds: 10
  # The pod's affinity. If empty, replicas prefer different nodes.
  affinity: {}
  # The pod's topology spread constraints.
  # +items: {type: object}
  topologySpreadConstraints: []
  # The pod's priority class.
  priorityClassName: ""

  # More arguments for `agentsig operator`.
  # +items: {type: string}
  extraArgs: []
  # More environment variables, written as in a container's `env`.
  # +items: {type: object}
  extraEnv: []
  # More volumes for the pod.
  # +items: {type: object}
  extraVolumes: []
  # More volume mounts for the container.
  # +items: {type: object}
  extraVolumeMounts: []

# The relay is the sidecar container in each agent's pod. A change here restarts no agent: it
# applies to new pods.
relay:
  image:
    # Overrides `image.registry`.
    # +pattern: "^([^/ ]+(/[^/ ]+)*)?$"
    registry: ""
    # The image name, without the registry.
    # +minLength: 1
    repository: agentsig-relay
    # Overrides `image.tag`.
    tag: ""
    # Pins the image to a digest (`sha256:...`), regardless of the tag.
    # +pattern: "^(sha256:[0-9a-f]{64})?$"
    digest: ""
    # Overrides `image.pullPolicy`.
    # +enum: ["", Always, IfNotPresent, Never]
    pullPolicy: ""
    # Overrides `image.pullSecrets`.
    # +items: {type: string}
    pullSecrets: []

  # Requests and limits of each relay, unless its entity sets `spec.relay.resources`. A CPU limit
  # would delay signals.
  # +additionalProperties: true
  resources:
    requests: {cpu: 5m, memory: 24Mi}
    limits: {memory: 128Mi}

# The gateway serves the HTTP API and the dashboard. `agentsig send` and `agentsig events` also use
# it.
gateway:
  # Install the gateway.
  enabled: true
  # The number of gateway pods. They are stateless.
  # +minimum: 1
  replicas: 1
  # The namespace for requests whose path has no namespace.
  # +pattern: "^[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?$"
  defaultNamespace: default
  # The origins that may call the API from a browser (CORS), such as `https://app.example.com`.
  # +items: {type: string, pattern: "^https?://[^/ *]+$"}
  allowedOrigins: []
  # Groups that may reach the gateway through the API server's service proxy, which the CLI uses.
  # The gateway still requires their token.
  # +items: {type: string}
  proxyGroups: [system:authenticated]
  # Groups that may port-forward to the gateway. The CLI does this if the control plane cannot reach
  # the gateway's port. These groups can list the pods in the release's namespace and connect to any
  # of their ports.
  # +items: {type: string}
  portForwardGroups: []
  ingress:
    # Create an Ingress for the gateway.
    enabled: false
    # The Ingress class. Empty means the cluster's default.
    className: ""
    # The host name. Required if the Ingress is enabled.
    host: ""
    # The Secret with the TLS certificate. Strongly recommended, because callers send bearer tokens.
    tlsSecret: ""
    # Annotations of this object.
    # +additionalProperties: {type: string}
    annotations: {}
  image:
    # Overrides `image.registry`.
    # +pattern: "^([^/ ]+(/[^/ ]+)*)?$"
    registry: ""
    # The image name, without the registry. The gateway uses the operator's image.
    # +minLength: 1
    repository: agentsig-operator
    # Overrides `image.tag`.
    tag: ""
    # Pins the image to a digest (`sha256:...`), regardless of the tag.
    # +pattern: "^(sha256:[0-9a-f]{64})?$"
    digest: ""
    # Overrides `image.pullPolicy`.
    # +enum: ["", Always, IfNotPresent, Never]
    pullPolicy: ""
    # Overrides `image.pullSecrets`.
    # +items: {type: string}
    pullSecrets: []

  # The minimum log level.
  # +enum: [debug, info, warning, error]
  logLevel: info

  # Requests and limits.
  # +additionalProperties: true
  resources:
    requests: {cpu: 50m, memory: 128Mi}

  serviceAccount:
    # Create the ServiceAccount.
    create: true
    # The ServiceAccount's name. It defaults to the Deployment's name, and is required if `create`
    # is false.
    name: ""
    # Annotations of this object.
    # +additionalProperties: {type: string}
    annotations: {}

  # Labels of the Deployment.
  # +additionalProperties: {type: string}
  labels: {}
  # Annotations of the Deployment.
  # +additionalProperties: {type: string}
  annotations: {}
  # Labels of the pod.
  # +additionalProperties: {type: string}
  podLabels: {}
  # Annotations of the pod.
  # +additionalProperties: {type: string}
  podAnnotations: {}

  # The pod's security context. It sets no user, so that OpenShift can assign one.
  # +additionalProperties: true
  podSecurityContext:
    runAsNonRoot: true
    seccompProfile: {type: RuntimeDefault}
  # The container's security context.
  # +additionalProperties: true
  securityContext:
    allowPrivilegeEscalation: false
    capabilities: {drop: [ALL]}
    readOnlyRootFilesystem: true

  # The startup probe. It delays the other probes until the gateway has started.
  # +additionalProperties: true
  startupProbe:
    httpGet: {path: /healthz, port: http}
    periodSeconds: 1
    failureThreshold: 120
  # The liveness probe.
  # +additionalProperties: true
  livenessProbe:
    httpGet: {path: /healthz, port: http}
    periodSeconds: 10
    timeoutSeconds: 5
  # The readiness probe.
  # +additionalProperties: true
  readinessProbe:
    httpGet: {path: /readyz, port: http}
    periodSeconds: 2
    timeoutSeconds: 5

  # Labels that the pod's node must have.
  # +additionalProperties: {type: string}
  nodeSelector: {}
  # The pod's tolerations.
  # +items: {type: object}
  tolerations: []
  # How long the pod stays on a NotReady node, unless `tolerations` sets that. The Kubernetes
  # default is 300.
  # +minimum: 0
  lostNodeSeconds: 10
  # The pod's affinity. If empty, replicas prefer different nodes.
  affinity: {}
  # The pod's topology spread constraints.
  # +items: {type: object}
  topologySpreadConstraints: []
  # The pod's priority class.
  priorityClassName: ""

  # More arguments for `agentsig gateway`.
  # +items: {type: string}
  extraArgs: []
  # More environment variables, written as in a container's `env`.
  # +items: {type: object}
  extraEnv: []
  # More volumes for the pod.
  # +items: {type: object}
  extraVolumes: []
  # More volume mounts for the container.
  # +items: {type: object}
  extraVolumeMounts: []

# NATS JetStream stores inboxes and histories. Without it, signals work but messages do not.
nats:
  # Install the bundled NATS. Set this to false to use `external`, or to run without NATS.
  enabled: true
  # The number of NATS servers. Each has a copy of every stream. An upgrade cannot change this.
  # +enum: [1, 3]
  replicas: 1
  # Refuse to start a server whose volume was written with a different `replicas` value. The check
  # needs `sh` and `grep` in the image, so Auto runs it only if the tag contains `alpine` and no
  # digest is set.
  # +enum: [Auto, Always, Never]
  checkStore: Auto
  image:
    # The image's registry, if it is not the official image's.
    # +pattern: "^([^/ ]+(/[^/ ]+)*)?$"
    registry: ""
    # The registry to use if `registry` is empty and `repository` is `nats`. CRI-O rejects image
    # names without a registry.
    # +pattern: "^([^/ ]+(/[^/ ]+)*)?$"
    officialRegistry: docker.io/library
    # The image name, without the registry. The image must have `nats-server` 2.11 or later on its
    # PATH.
    # +minLength: 1
    repository: nats
    # The image's tag.
    # +minLength: 1
    tag: 2.15.1-alpine
    # Pins the image to a digest (`sha256:...`), regardless of the tag.
    # +pattern: "^(sha256:[0-9a-f]{64})?$"
    digest: ""
    # Overrides `image.pullPolicy`.
    # +enum: ["", Always, IfNotPresent, Never]
    pullPolicy: ""
    # Overrides `image.pullSecrets`.
    # +items: {type: string}
    pullSecrets: []
  storage:
    # The size of each server's volume. It must be at least `inbox.maxBytes` plus `history.maxBytes`
    # plus 256Mi.
    # +pattern: "^[1-9][0-9]*[MGT]i$"
    size: 10Gi
    # The storage class. Empty means the cluster's default.
    className: ""
  # Requests and limits of each server.
  # +additionalProperties: true
  resources:
    requests: {cpu: 50m, memory: 128Mi}
  # Labels of the StatefulSet.
  # +additionalProperties: {type: string}
  labels: {}
  # Annotations of the StatefulSet.
  # +additionalProperties: {type: string}
  annotations: {}
  # Labels of the pod.
  # +additionalProperties: {type: string}
  podLabels: {}
  # Annotations of the pod.
  # +additionalProperties: {type: string}
  podAnnotations: {}
  # The pods' security context. It sets a user because the official image has none. The user is
  # omitted if `uidFromAdmission` applies.
  # +additionalProperties: true
  podSecurityContext:
    runAsNonRoot: true
    runAsUser: 65532
    fsGroup: 65532
    fsGroupChangePolicy: OnRootMismatch
    seccompProfile: {type: RuntimeDefault}
  # The container's security context.
  # +additionalProperties: true
  securityContext:
    allowPrivilegeEscalation: false
    capabilities: {drop: [ALL]}
    readOnlyRootFilesystem: true
  # Labels that the pod's node must have.
  # +additionalProperties: {type: string}
  nodeSelector: {}
  # The pod's tolerations.
  # +items: {type: object}
  tolerations: []
  # The pod's affinity. If empty, replicas prefer different nodes.
  affinity: {}
  # The pod's topology spread constraints.
  # +items: {type: object}
  topologySpreadConstraints: []
  # The pod's priority class.
  priorityClassName: ""
  external:
    # The URL of an external NATS, as reached from pods, such as `tls://nats.example.com:4222`.
    # +pattern: "^((nats|tls)://[^ ]+)?$"
    url: ""
    # A Secret in the release's namespace. Its `seed` entry is a signing key of a NATS account that
    # has JetStream. No other cluster may use that account.
    signingKeySecret: ""
    # The public key of that account. Not needed if `seed` is the account's own key.
    # +pattern: "^(A[A-Z2-7]{55})?$"
    account: ""
    # A Secret in the release's namespace. Its `ca.crt` entry is the CA certificate that verifies
    # the server.
    caSecret: ""
    # Start each connection with the TLS handshake, for servers that set `handshake_first`.
    handshakeFirst: false
    # A TLS Secret in the release's namespace with the client certificate of the operator and the
    # gateway. Set it if the server verifies clients.
    clientCertSecret: ""
    # A TLS Secret in the release's namespace with the client certificate of the relays. Required
    # with `clientCertSecret`. Every agent's pod receives its private key.
    relayCertSecret: ""
    # The number of replicas of each stream.
    # +minimum: 1
    # +maximum: 5
    replicas: 1

inbox:
  # The maximum number of messages in one inbox. Further messages are rejected.
  # +minimum: 1
  maxMessages: 1000
  # The maximum total size of all inboxes. Further messages are rejected.
  # +pattern: "^[1-9][0-9]*[MGT]i$"
  maxBytes: 2Gi
  kept:
    # How long a failed or interrupted message is kept, so that you can retry it.
    # +minimum: 1
    maxAgeSeconds: 604800
    # The maximum number of kept messages for each entity. Above it, the oldest are deleted.
    # +minimum: 1
    maxMessages: 500
    # The maximum total size of all kept messages. Above it, the oldest are deleted. With the
    # bundled NATS, it is also limited to the space that is left on the volume.
    # +pattern: "^[1-9][0-9]*[MGT]i$"
    maxBytes: 1Gi

history:
  # How long an event is kept, even after its entity is deleted.
  # +minimum: 1
  maxAgeSeconds: 604800
  # The maximum number of events for each entity. It applies separately to the operator's events and
  # to the agent's.
  # +minimum: 1
  maxEvents: 10000
  # The maximum total size of all histories. Above it, the oldest events are deleted.
  # +pattern: "^[1-9][0-9]*[MGT]i$"
  maxBytes: 4Gi
  # Store the end of each agent's log with its history. This grants the operator access to
  # `pods/log`.
  keepLogs: true

monitoring:
  serviceMonitor:
    # Create a ServiceMonitor for the Prometheus Operator.
    enabled: false
    # Time between scrapes.
    # +pattern: "^[1-9][0-9]*[sm]$"
    interval: 30s
    # The labels that your Prometheus uses to select this object.
    # +additionalProperties: {type: string}
    labels: {}
  alerts:
    # Create a PrometheusRule from `files/alerts.yaml`.
    enabled: false
    # The URL at which you serve the `docs` folder. If set, each alert gets a `runbook_url` in
    # addition to its `runbook`.
    # +pattern: "^(https?://[A-Za-z0-9._~:/%@+-]+)?$"
    docsUrl: ""
    # The labels that your Prometheus uses to select this object.
    # +additionalProperties: {type: string}
    labels: {}
  grafanaDashboard:
    # Create a ConfigMap with the Grafana dashboard from `files/grafana.json`.
    enabled: false
    # The labels that Grafana's sidecar uses to find the ConfigMap.
    # +additionalProperties: {type: string}
    labels: {grafana_dashboard: "1"}

podDisruptionBudgets:
  # Create a PodDisruptionBudget for each component that has several pods. It allows one eviction at
  # a time.
  enabled: false

networkPolicies:
  # Create NetworkPolicies that restrict connections to the operator, the gateway and NATS.
  enabled: false
  # Peers that may read the operator's metrics. Empty means all.
  # +items: {type: object}
  metricsFrom: []
  # Peers that may call the gateway. Empty means all. Requests from the CLI arrive from the API
  # server's address.
  # +items: {type: object}
  gatewayFrom: []
  # Peers that may connect to NATS in addition to the operator, the gateway and agents, such as your
  # message producers.
  # +items: {type: object}
  natsFrom: []
  # Namespaces in which agents' pods accept connections only from the operator, on the relay's port.
  # An agent that serves its own port then needs an additional policy.
  # +items: {type: string}
  agentNamespaces: []

# More objects to install with the release. Each is rendered as a template.
# +items: {type: [object, string]}
extraObjects: []

# Not used by this chart. Helm passes it to every subchart.
global: {}

# Not used by this chart. A parent chart can use it as a `condition`.
enabled: true
