# Made from operator/agentsig/api by `make generate`. Do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: agententities.agentsig.io
spec:
  group: agentsig.io
  scope: Namespaced
  names:
    kind: AgentEntity
    plural: agententities
    shortNames:
    - agent
    - agents
    - ae
    singular: agententity
    categories:
    - agentsig
  versions:
  - name: v1alpha1
    served: true
    storage: true
    subresources:
      status: {}
      scale:
        specReplicasPath: .spec.replicas
        statusReplicasPath: .status.replicas
    additionalPrinterColumns:
    - name: State
      type: string
      jsonPath: .status.state
      priority: 0
    - name: Ready
      type: string
      jsonPath: .status.conditions[?(@.type=="Ready")].status
      priority: 0
    - name: Status
      type: string
      jsonPath: .status.conditions[?(@.type=="Ready")].reason
      priority: 0
    - name: Runs
      type: integer
      jsonPath: .status.activeRuns
      priority: 0
    - name: Age
      type: date
      jsonPath: .metadata.creationTimestamp
      priority: 0
    - name: Profile
      type: string
      jsonPath: .spec.profile
      priority: 1
    - name: Reason
      type: string
      jsonPath: .status.reason
      priority: 1
    - name: Revision
      type: string
      jsonPath: .status.revision
      priority: 1
    - name: Message
      type: string
      jsonPath: .status.conditions[?(@.type=="Ready")].message
      priority: 1
    selectableFields:
    - jsonPath: .spec.profile
    - jsonPath: .status.state
    - jsonPath: .status.podName
    schema:
      openAPIV3Schema:
        description: 'One agent: its lifecycle state, its pod and the signals sent to it.'
        type: object
        required:
        - spec
        properties:
          metadata:
            type: object
          spec:
            description: The desired state of the entity.
            type: object
            properties:
              template:
                description: The agent's pod template, as in a Deployment. Required, unless the profile
                  has one.
                type: object
                x-kubernetes-preserve-unknown-fields: true
              container:
                description: 'The name of the container that runs the agent. Default: the first container.'
                type: string
                maxLength: 63
              protocol:
                description: 'How the relay talks to the agent. SDK, ACP and Stdin track runs and deliver
                  inbox messages. POSIX only sends process signals. Default: POSIX.'
                type: string
                enum:
                - POSIX
                - SDK
                - ACP
                - Stdin
              acp:
                description: Settings of the ACP protocol.
                type: object
                properties:
                  port:
                    description: 'The loopback port that the agent listens on. Default: none, which means
                      stdio.'
                    type: integer
                    minimum: 1
                    maximum: 65535
                  cwd:
                    description: 'The working directory of its sessions, as an absolute path. Default:
                      /.'
                    type: string
                    pattern: ^/
                    maxLength: 1024
                  permissions:
                    description: 'The answer to every permission that the agent asks for. It does not
                      stop an agent that acts without asking: `mode` or the agent''s own settings must
                      make it ask. Default: Reject.'
                    type: string
                    enum:
                    - Reject
                    - Allow
                  mode:
                    description: 'The mode of each session, such as `default` for Claude Code. Default:
                      the agent''s choice.'
                    type: string
                    maxLength: 256
                  authMethod:
                    description: 'The method that the relay gives to `authenticate`, such as `api-key`
                      for Codex. The key itself goes in the agent''s environment. Default: none, which
                      means no such call.'
                    type: string
                    maxLength: 256
                  backgroundSeconds:
                    description: 'How long after a run its background commands put off the idle timeout.
                      Default: 600.'
                    type: integer
                    minimum: 0
                    maximum: 86400
              stopSignal:
                description: 'The process signal that asks the agent to exit. The SDK protocol does not
                  use it, and the image''s `STOPSIGNAL` is ignored. Default: the container''s `lifecycle.stopSignal`,
                  or else SIGTERM.'
                type: string
                enum:
                - SIGTERM
                - SIGINT
                - SIGHUP
                - SIGQUIT
                - SIGUSR1
                - SIGUSR2
                - SIGWINCH
              deliverySignal:
                description: 'The process signal that notifies a POSIX or Stdin agent of a signal whose
                  action is Deliver. Default: SIGUSR2 for SIGUSR2, and SIGUSR1 for all others.'
                type: string
                enum:
                - SIGUSR1
                - SIGUSR2
                - SIGHUP
                - SIGWINCH
                - SIGURG
              relay:
                description: Settings of the relay, the sidecar container that the operator adds to the
                  pod.
                type: object
                properties:
                  resources:
                    description: The relay's requests and limits. They replace the chart's `relay.resources`
                      completely.
                    type: object
                    properties:
                      requests:
                        description: 'The resources reserved for the container, such as `cpu: 5m`. Default:
                          the same as `limits`.'
                        type: object
                        additionalProperties:
                          pattern: ^([0-9]+(\.[0-9]*)?|\.[0-9]+)([KMGTPE]i|[numkMGTPE]|[eE][0-9]{1,2})?$
                          maxLength: 32
                          x-kubernetes-int-or-string: true
                      limits:
                        description: 'The maximum resources that the container may use, such as `memory:
                          128Mi`.'
                        type: object
                        additionalProperties:
                          pattern: ^([0-9]+(\.[0-9]*)?|\.[0-9]+)([KMGTPE]i|[numkMGTPE]|[eE][0-9]{1,2})?$
                          maxLength: 32
                          x-kubernetes-int-or-string: true
              volumeClaimTemplates:
                description: PersistentVolumeClaims to create for the entity. They are kept when its pod
                  is replaced. By default they are deleted with the entity.
                type: array
                maxItems: 16
                items:
                  description: A PersistentVolumeClaim that is created once for each entity.
                  type: object
                  required:
                  - metadata
                  - spec
                  properties:
                    metadata:
                      description: The claim's name, labels and annotations.
                      type: object
                      required:
                      - name
                      properties:
                        name:
                          description: The volume name to use in `volumeMounts`. The claim is named `NAME-ENTITY`.
                          type: string
                          pattern: ^[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?$
                          maxLength: 63
                        labels:
                          description: Labels for the claim.
                          type: object
                          additionalProperties:
                            type: string
                        annotations:
                          description: Annotations for the claim.
                          type: object
                          additionalProperties:
                            type: string
                    spec:
                      description: A PersistentVolumeClaim spec. Changes do not affect a claim that already
                        exists.
                      type: object
                      x-kubernetes-preserve-unknown-fields: true
              persistentVolumeClaimRetentionPolicy:
                description: Whether the claims are kept when the entity is deleted, as in a StatefulSet.
                type: object
                properties:
                  whenDeleted:
                    description: 'Delete removes the claims together with the entity. Retain keeps them
                      for the next entity with the same name. Default: Delete.'
                    type: string
                    enum:
                    - Delete
                    - Retain
              ttlSecondsAfterFinished:
                description: 'Deletes the entity this long after `status.finishedAt`, including claims
                  that are not retained. A GitOps tool would then recreate the entity and run it again.
                  Default: never.'
                type: integer
                minimum: 0
                maximum: 2147483647
              pauseMode:
                description: 'How the entity is paused. ScaleToZero deletes the pod. Freeze keeps the
                  pod and suspends the agent''s processes. Default: ScaleToZero.'
                type: string
                enum:
                - ScaleToZero
                - Freeze
              updatePolicy:
                description: 'When a new revision takes effect. Automatic replaces the pod after the current
                  run. OnSignal waits for SIGHUP, or until a new pod is created for another reason. Default:
                  Automatic.'
                type: string
                enum:
                - Automatic
                - OnSignal
              gracePeriodSeconds:
                description: 'How long the agent has to finish its work after SIGTERM, a deletion or a
                  preemption. Default: the template''s `terminationGracePeriodSeconds`, or else 30.'
                type: integer
                minimum: 0
                maximum: 604800
              evictionGracePeriodSeconds:
                description: 'How long the agent has to finish its work when its pod is evicted, for example
                  by a node drain or an autoscaler. Default: the grace period if you set one, here or
                  in the template, or else 600.'
                type: integer
                minimum: 0
                maximum: 604800
              preStopSeconds:
                description: 'The delay before each shutdown begins, so that Services can stop routing
                  to the pod. Default: 0.'
                type: integer
                minimum: 0
                maximum: 3600
              drainTimeoutSeconds:
                description: 'How long the agent has to finish its work before a pause or a reload. Default:
                  3600.'
                type: integer
                minimum: 0
                maximum: 604800
              idleTimeoutSeconds:
                description: 'Deletes the pod after this long with no run and an empty inbox. The next
                  message starts a new pod. Applies only to agents that read the inbox. Default: never.'
                type: integer
                minimum: 1
                maximum: 604800
              maxDisconnectedSeconds:
                description: 'Freezes the agent when the relay has had no contact with the operator for
                  this long, including during an operator outage. The agent continues when contact is
                  restored. Default: never.'
                type: integer
                minimum: 10
                maximum: 604800
              inbox:
                description: How the agent processes the messages in its inbox.
                type: object
                properties:
                  concurrency:
                    description: 'The maximum number of messages that the agent processes at the same
                      time. Messages are guaranteed to finish in order only if this is 1. Default: 1.'
                    type: integer
                    minimum: 1
                    maximum: 64
                  maxAttempts:
                    description: 'The maximum number of attempts for a message. After that, it is recorded
                      as failed. Default: 3.'
                    type: integer
                    minimum: 1
                    maximum: 100
              runLimits:
                description: Limits for each run. A run that exceeds one is interrupted and is not retried.
                type: object
                properties:
                  seconds:
                    description: The maximum duration of a run.
                    type: integer
                    minimum: 1
                    maximum: 31622400
                  steps:
                    description: The maximum number of steps or tool calls that a run may start.
                    type: integer
                    minimum: 1
                    maximum: 1000000000
                  tokens:
                    description: The maximum number of tokens, counting both input and output.
                    type: integer
                    minimum: 1
                    maximum: 1000000000000000
                  cost:
                    description: The maximum cost of a run, in the currency that the agent reports. Write
                      it as a quoted decimal, such as "2.50".
                    maxLength: 32
                    x-kubernetes-int-or-string: true
                    x-kubernetes-validations:
                    - rule: 'type(self) == int ? self >= 1 && self < 1000000000000 : self.matches(''^[0-9]{1,12}([.][0-9]{1,9})?$'')
                        && self.matches(''[1-9]'')'
                      message: 'give an amount above 0, in quotes and with no currency, such as "2.50":
                        at most 12 digits before the point and 9 after it'
              budget:
                description: Usage limits for the entity in each time window. When one is reached, runs
                  are interrupted and SIGBUDGET is raised.
                type: object
                properties:
                  tokens:
                    description: The maximum number of tokens, counting both input and output.
                    type: integer
                    minimum: 1
                    maximum: 1000000000000000
                  cost:
                    description: The maximum cost in one window, in the currency that the agent reports.
                      Write it as a quoted decimal, such as "50".
                    maxLength: 32
                    x-kubernetes-int-or-string: true
                    x-kubernetes-validations:
                    - rule: 'type(self) == int ? self >= 1 && self < 1000000000000 : self.matches(''^[0-9]{1,12}([.][0-9]{1,9})?$'')
                        && self.matches(''[1-9]'')'
                      message: 'give an amount above 0, in quotes and with no currency, such as "2.50":
                        at most 12 digits before the point and 9 after it'
                  window:
                    description: 'The period after which the budget resets, in UTC. A week starts on Monday.
                      Default: Lifetime.'
                    type: string
                    enum:
                    - Hour
                    - Day
                    - Week
                    - Month
                    - Lifetime
              loopDetection:
                description: 'Raises SIGLOOP when a run repeats its tool calls. Set it to `{}` to enable
                  it with the default settings. Default: off.'
                type: object
                properties:
                  repeats:
                    description: 'The number of consecutive identical tool calls (same input and result)
                      that counts as a loop. A repeated cycle of up to four calls also counts. Default:
                      3.'
                    type: integer
                    minimum: 2
                    maximum: 100
                  ignore:
                    description: The names of tools that are allowed to repeat, such as a tool that polls
                      or waits.
                    type: array
                    maxItems: 64
                    items:
                      type: string
                      maxLength: 256
              signalActions:
                description: Overrides the actions of SIGBUDGET, SIGLOOP and SIGDRIFT.
                type: object
                properties:
                  SIGBUDGET:
                    description: 'The action for SIGBUDGET. Default: Pause.'
                    type: string
                    enum:
                    - Deliver
                    - Interrupt
                    - Pause
                    - Terminate
                    - Kill
                  SIGLOOP:
                    description: 'The action for SIGLOOP. Default: Interrupt.'
                    type: string
                    enum:
                    - Deliver
                    - Interrupt
                    - Pause
                    - Terminate
                    - Kill
                  SIGDRIFT:
                    description: 'The action for SIGDRIFT. Default: Deliver.'
                    type: string
                    enum:
                    - Deliver
                    - Interrupt
                    - Pause
                    - Terminate
                    - Kill
              profile:
                description: The name of an AgentProfile in this namespace to inherit settings from. Fields
                  that the entity sets override the profile's.
                type: string
                pattern: ^[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?$
                maxLength: 63
              paused:
                description: 'Pauses the entity until this field is false again. SIGCONT does not override
                  it. Default: false.'
                type: boolean
              replicas:
                description: 'Always 1. A PodDisruptionBudget reads it, through the scale subresource.
                  Default: 1.'
                type: integer
                default: 1
                x-kubernetes-validations:
                - rule: self == 1
                  message: an entity is one agent and cannot be scaled; pause it to remove its pod, or
                    create more entities
              signals:
                description: The signals to send. Append an entry to send one. The operator removes the
                  entry when it has a final outcome, unless a manifest declares it.
                type: array
                maxItems: 64
                items:
                  description: A request to send one signal. It cannot be edited after it is added.
                  type: object
                  required:
                  - id
                  - signal
                  properties:
                    id:
                      description: The idempotency key. An id that is already in `status.signals` is not
                        handled again.
                      type: string
                      pattern: ^[A-Za-z0-9][A-Za-z0-9._:@+=-]*$
                      maxLength: 64
                    signal:
                      description: The name of the signal, such as SIGINT.
                      type: string
                      enum:
                      - SIGINT
                      - SIGHUP
                      - SIGTERM
                      - SIGKILL
                      - SIGSTOP
                      - SIGCONT
                      - SIGUSR
                      - SIGUSR1
                      - SIGUSR2
                      - SIGPOLICY
                      - SIGTRUST
                      - SIGBUDGET
                      - SIGLOOP
                      - SIGDRIFT
                    reason:
                      description: Why the signal is sent. It is passed to the agent and recorded in `status.signals`.
                      type: string
                      maxLength: 1024
                    sender:
                      description: The user or system that sends the signal.
                      type: string
                      maxLength: 253
                    payload:
                      description: Any JSON for the agent, up to 8 KiB and 32 levels deep.
                      x-kubernetes-preserve-unknown-fields: true
                    run:
                      description: The id of the run to interrupt. Other runs are not affected.
                      type: string
                      maxLength: 64
                    payloadDropped:
                      description: Set by the operator when it removes a payload that is over the limit.
                      type: boolean
                  x-kubernetes-validations:
                  - rule: 'self == oldSelf || (self.?payloadDropped.orValue(false) && (has(self.signal)
                      ? has(oldSelf.signal) && self.signal == oldSelf.signal : !has(oldSelf.signal)) &&
                      (has(self.reason) ? has(oldSelf.reason) && self.reason == oldSelf.reason : !has(oldSelf.reason))
                      && (has(self.sender) ? has(oldSelf.sender) && self.sender == oldSelf.sender : !has(oldSelf.sender))
                      && (has(self.run) ? has(oldSelf.run) && self.run == oldSelf.run : !has(oldSelf.run)))'
                    message: a signal cannot be edited once sent; send another with a new id
                x-kubernetes-list-type: map
                x-kubernetes-list-map-keys:
                - id
                default: []
                x-kubernetes-validations:
                - rule: size(self) < 64 || self.exists(s, s.signal in ['SIGKILL', 'SIGPOLICY', 'SIGTRUST'])
                  message: 63 signals are listed and the last place is kept for a kill; wait for the operator
                    to settle them, or remove handled ones from the manifest
              restartIfFinishedAt:
                description: To restart a Stopped or Killed entity with its volume claims, set this to
                  the value of `status.finishedAt`. Any other value is ignored, so an old value cannot
                  undo a later stop or kill.
                type: string
                pattern: ^[0-9]{4}-[0-9]{2}-[0-9]{2}T[0-9:.]+(Z|[+-][0-9:]+)$
                maxLength: 64
            x-kubernetes-validations:
            - rule: has(self.template) || has(self.profile)
              message: set spec.template or spec.profile
          status:
            description: The observed state of the entity. Only the operator writes it.
            type: object
            properties:
              state:
                description: The lifecycle state. A Stopped or Killed entity stays in that state until
                  it is restarted.
                type: string
                enum:
                - Spawning
                - Running
                - Idle
                - Paused
                - Stopping
                - Stopped
                - Killed
              reason:
                description: Why the entity is in this state, in CamelCase.
                type: string
              observedGeneration:
                description: 'The latest `metadata.generation` that the operator has processed, or -1
                  before the first. Default: -1.'
                type: integer
                default: -1
              conditions:
                description: Ready means that all requested changes have taken effect. Reconciling means
                  that one is in progress. Stalled means that a person must fix a problem.
                type: array
                items:
                  description: One standard Kubernetes condition.
                  type: object
                  required:
                  - type
                  - status
                  - reason
                  - lastTransitionTime
                  - observedGeneration
                  properties:
                    type:
                      description: Ready, Reconciling or Stalled. An entity also has LimitsEnforced while
                        a limit cannot be enforced.
                      type: string
                    status:
                      description: Whether the condition is true.
                      type: string
                      enum:
                      - 'True'
                      - 'False'
                      - Unknown
                    reason:
                      description: The cause of the condition, in CamelCase.
                      type: string
                    message:
                      description: A human-readable explanation.
                      type: string
                    lastTransitionTime:
                      description: When `status` last changed.
                      type: string
                      format: date-time
                    observedGeneration:
                      description: The `metadata.generation` that the condition is based on.
                      type: integer
                x-kubernetes-list-type: map
                x-kubernetes-list-map-keys:
                - type
              pausedBy:
                description: 'The reasons why the entity is paused (its holds): `spec.paused`, `budget`,
                  or the name of a signal that paused it.'
                type: array
                items:
                  type: string
              url:
                description: 'The entity''s path on the gateway: `/type/id`.'
                type: string
              inboxSubject:
                description: The NATS subject of the entity's inbox, for systems that publish messages
                  directly.
                type: string
              podName:
                description: The name of the entity's pod, if it has one.
                type: string
              revision:
                description: 'The revision of the running pod: a hash of the settings that it was created
                  from.'
                type: string
              updateRevision:
                description: The revision that the next pod will have.
                type: string
              deadline:
                description: When unfinished runs are cancelled, if the entity is Stopping. The agent
                  is killed 5 seconds later.
                type: string
                format: date-time
              activeRuns:
                description: The number of runs in progress, if the protocol tracks runs. Updated at most
                  once a second.
                type: integer
              usage:
                description: The tokens and cost that the agent has reported. Updated at most once every
                  5 seconds.
                type: object
                properties:
                  tokens:
                    description: 'The input and output tokens used in the current window. Default: 0.'
                    type: integer
                  cost:
                    description: 'The cost in the current window, as a decimal. Default: 0.'
                    type: string
                  window:
                    description: 'The budget''s window. Default: Lifetime.'
                    type: string
                    enum:
                    - Hour
                    - Day
                    - Week
                    - Month
                    - Lifetime
                  windowEnd:
                    description: When `tokens` and `cost` reset to zero. Absent while both are zero.
                    type: string
                    format: date-time
                  totalTokens:
                    description: 'The tokens used since the entity was created. Default: 0.'
                    type: integer
                  totalCost:
                    description: 'The cost since the entity was created, as a decimal. Default: 0.'
                    type: string
                  budgetTokens:
                    description: The effective `budget.tokens`, from the entity or its profile.
                    type: integer
                  budgetCost:
                    description: The effective `budget.cost`, from the entity or its profile.
                    type: string
                  spent:
                    description: True while the budget is used up.
                    type: boolean
                  refusal:
                    description: Why the most recent invalid usage report from the newest pod was rejected.
                    type: string
                  accounts:
                    description: 'Internal: each relay''s own count, so that nothing is counted twice.'
                    type: object
                    properties:
                      closed:
                        description: The sum of the readings that can no longer change.
                        type: object
                        properties:
                          at:
                            description: 'The time of the last usage. The amounts are those of the windows
                              that hold it. Default: 0.'
                            type: integer
                          hour:
                            description: The usage in that hour.
                            type: object
                            properties:
                              tokens:
                                description: 'Input and output together. Default: 0.'
                                type: integer
                              cost:
                                description: 'A decimal. Default: 0.'
                                type: string
                                pattern: ^[0-9]{1,16}(\.[0-9]{1,9})?$
                          day:
                            description: The usage on that day.
                            type: object
                            properties:
                              tokens:
                                description: 'Input and output together. Default: 0.'
                                type: integer
                              cost:
                                description: 'A decimal. Default: 0.'
                                type: string
                                pattern: ^[0-9]{1,16}(\.[0-9]{1,9})?$
                          week:
                            description: The usage in that week.
                            type: object
                            properties:
                              tokens:
                                description: 'Input and output together. Default: 0.'
                                type: integer
                              cost:
                                description: 'A decimal. Default: 0.'
                                type: string
                                pattern: ^[0-9]{1,16}(\.[0-9]{1,9})?$
                          month:
                            description: The usage in that month.
                            type: object
                            properties:
                              tokens:
                                description: 'Input and output together. Default: 0.'
                                type: integer
                              cost:
                                description: 'A decimal. Default: 0.'
                                type: string
                                pattern: ^[0-9]{1,16}(\.[0-9]{1,9})?$
                          lifetime:
                            description: All usage.
                            type: object
                            properties:
                              tokens:
                                description: 'Input and output together. Default: 0.'
                                type: integer
                              cost:
                                description: 'A decimal. Default: 0.'
                                type: string
                                pattern: ^[0-9]{1,16}(\.[0-9]{1,9})?$
                      readings:
                        description: The newest readings. That of the present pod is the last.
                        type: array
                        items:
                          description: All that one relay has counted.
                          type: object
                          required:
                          - meter
                          properties:
                            meter:
                              description: Random, and new whenever a relay begins to count from zero.
                              type: string
                            serial:
                              description: 'Increases with every change, so that the relay can ignore
                                an outdated order. Default: 0.'
                              type: integer
                            began:
                              description: 'The time of its first usage. Default: 0.'
                              type: integer
                            used:
                              description: What it has counted.
                              type: object
                              properties:
                                at:
                                  description: 'The time of the last usage. The amounts are those of the
                                    windows that hold it. Default: 0.'
                                  type: integer
                                hour:
                                  description: The usage in that hour.
                                  type: object
                                  properties:
                                    tokens:
                                      description: 'Input and output together. Default: 0.'
                                      type: integer
                                    cost:
                                      description: 'A decimal. Default: 0.'
                                      type: string
                                      pattern: ^[0-9]{1,16}(\.[0-9]{1,9})?$
                                day:
                                  description: The usage on that day.
                                  type: object
                                  properties:
                                    tokens:
                                      description: 'Input and output together. Default: 0.'
                                      type: integer
                                    cost:
                                      description: 'A decimal. Default: 0.'
                                      type: string
                                      pattern: ^[0-9]{1,16}(\.[0-9]{1,9})?$
                                week:
                                  description: The usage in that week.
                                  type: object
                                  properties:
                                    tokens:
                                      description: 'Input and output together. Default: 0.'
                                      type: integer
                                    cost:
                                      description: 'A decimal. Default: 0.'
                                      type: string
                                      pattern: ^[0-9]{1,16}(\.[0-9]{1,9})?$
                                month:
                                  description: The usage in that month.
                                  type: object
                                  properties:
                                    tokens:
                                      description: 'Input and output together. Default: 0.'
                                      type: integer
                                    cost:
                                      description: 'A decimal. Default: 0.'
                                      type: string
                                      pattern: ^[0-9]{1,16}(\.[0-9]{1,9})?$
                                lifetime:
                                  description: All usage.
                                  type: object
                                  properties:
                                    tokens:
                                      description: 'Input and output together. Default: 0.'
                                      type: integer
                                    cost:
                                      description: 'A decimal. Default: 0.'
                                      type: string
                                      pattern: ^[0-9]{1,16}(\.[0-9]{1,9})?$
              lastExit:
                description: The most recent exit of the agent's container.
                type: object
                required:
                - code
                properties:
                  code:
                    description: The exit code. If a signal ended the process, it is 128 plus the signal's
                      number.
                    type: integer
                  reason:
                    description: The reason that kubelet reports, such as Completed, Error or OOMKilled.
                    type: string
                  finishedAt:
                    description: When the container exited.
                    type: string
                    format: date-time
                  result:
                    description: The partial result of the run that the exit interrupted, if the agent
                      reported one.
                    x-kubernetes-preserve-unknown-fields: true
                  forced:
                    description: True if the agent was killed because it did not stop in time. A requested
                      kill does not count.
                    type: boolean
              forcedStop:
                description: Set if the agent was killed at its last stop because it did not exit in time.
                  It stays until the agent exits in a later pod.
                type: object
                required:
                - cause
                - time
                - podUID
                properties:
                  cause:
                    description: 'Why the agent had to stop: Terminate, Pause, Reload, Idle, Eviction
                      or Unresponsive.'
                    type: string
                  time:
                    description: When the operator observed the forced stop.
                    type: string
                    format: date-time
                  podUID:
                    description: The UID of the pod that the agent ran in.
                    type: string
              killUnconfirmed:
                description: True if the entity is Killed but its agent may still be running, for example
                  on a lost node.
                type: boolean
              memoryLost:
                description: True if the entity is Paused and its frozen agent has exited. Resuming starts
                  a new agent process.
                type: boolean
              finishedAt:
                description: When the operator observed that the agent of a Stopped or Killed entity was
                  no longer running.
                type: string
                format: date-time
              restoredAt:
                description: When the entity was restored from a backup, if it was.
                type: string
                format: date-time
              claimPolicy:
                description: 'The retention policy that has been applied to the entity''s claims: Delete
                  or Retain.'
                type: string
              signals:
                description: The outcomes of the 32 newest signals, and of every signal that is still
                  in `spec.signals`.
                type: array
                maxItems: 128
                items:
                  description: The record of one signal and its outcome.
                  type: object
                  required:
                  - id
                  - sequence
                  - signal
                  - receivedAt
                  - previousState
                  - newState
                  - outcome
                  properties:
                    id:
                      description: The id that the sender chose. An id that contains `/` was generated
                        by the operator.
                      type: string
                      maxLength: 64
                    sequence:
                      description: The position of the signal in the order of handling, starting at 1.
                      type: integer
                    signal:
                      description: The name of the signal that was sent, regardless of its action.
                      type: string
                      enum:
                      - SIGINT
                      - SIGHUP
                      - SIGTERM
                      - SIGKILL
                      - SIGSTOP
                      - SIGCONT
                      - SIGUSR
                      - SIGUSR1
                      - SIGUSR2
                      - SIGPOLICY
                      - SIGTRUST
                      - SIGBUDGET
                      - SIGLOOP
                      - SIGDRIFT
                    sender:
                      description: Who sent the signal. It is `agent` if the agent raised it, `spec.paused`
                        if that field changed, and `budget` or `limits` if a limit was reached.
                      type: string
                    reason:
                      description: The reason that the sender gave.
                      type: string
                    receivedAt:
                      description: When the operator handled the signal.
                      type: string
                      format: date-time
                    previousState:
                      description: The entity's state before the signal.
                      type: string
                      enum:
                      - Spawning
                      - Running
                      - Idle
                      - Paused
                      - Stopping
                      - Stopped
                      - Killed
                    newState:
                      description: The entity's state after the signal.
                      type: string
                      enum:
                      - Spawning
                      - Running
                      - Idle
                      - Paused
                      - Stopping
                      - Stopped
                      - Killed
                    outcome:
                      description: The result of the signal. Every outcome except Pending is final.
                      type: string
                      enum:
                      - Pending
                      - Applied
                      - Delivered
                      - Forced
                      - Ignored
                      - Rejected
                      - Failed
                    detail:
                      description: The cause of the outcome, in CamelCase, such as NoHandler.
                      type: string
                default: []
              reloadPending:
                description: 'Internal: a reload was requested, and the pod has not been replaced yet.'
                type: boolean
              rolling:
                description: 'Internal: the entity has a slot in its profile''s rollout.'
                type: boolean
              order:
                description: 'Internal: the operator''s current instruction to the relay.'
                type: object
                properties:
                  number:
                    description: 'Increases with every change, so that the relay can ignore an outdated
                      order. Default: 0.'
                    type: integer
                  goal:
                    description: 'The result that the relay must achieve. Default: Work.'
                    type: string
                    enum:
                    - Work
                    - Freeze
                    - Pause
                    - Reload
                    - Idle
                    - Terminate
                    - Kill
                  signal:
                    description: The signal that caused the order. The agent may have masked it.
                    type: string
                    enum:
                    - SIGINT
                    - SIGHUP
                    - SIGTERM
                    - SIGKILL
                    - SIGSTOP
                    - SIGCONT
                    - SIGUSR
                    - SIGUSR1
                    - SIGUSR2
                    - SIGPOLICY
                    - SIGTRUST
                    - SIGBUDGET
                    - SIGLOOP
                    - SIGDRIFT
                  deadline:
                    description: When unfinished runs are cancelled.
                    type: string
                    format: date-time
              outbox:
                description: 'Internal: signals that the agent has not answered yet.'
                type: array
                items:
                  description: A signal that is being delivered to the agent.
                  type: object
                  required:
                  - id
                  - action
                  properties:
                    id:
                      description: The id of the signal's record in `status.signals`.
                      type: string
                    action:
                      description: The action that the signal requests.
                      type: string
                      enum:
                      - Interrupt
                      - Reload
                      - Terminate
                      - Kill
                      - Pause
                      - Resume
                      - Deliver
                    run:
                      description: The id of the run to interrupt.
                      type: string
                    payload:
                      description: The signal's payload, unless it is still in `spec.signals`.
                      x-kubernetes-preserve-unknown-fields: true
                    podUID:
                      description: The pod that the signal was sent to. It is not sent to a second pod.
                      type: string
              awaited:
                description: 'Internal: the current wait and its start, so that timeouts survive an operator
                  restart.'
                type: object
                required:
                - key
                - since
                properties:
                  key:
                    description: Identifies the wait.
                    type: string
                  since:
                    description: When the wait began. Its time limit counts from here.
                    type: string
                    format: date-time
              settings:
                description: 'Internal: the effective non-default settings. They still apply if the profile
                  is lost.'
                type: object
                x-kubernetes-preserve-unknown-fields: true
              journaled:
                description: 'Internal: counts the operator''s events in the history, so that gaps can
                  be detected. Default: 0.'
                type: integer
              serial:
                description: 'Internal: counts status writes, so that one write cannot overwrite another
                  unnoticed. Default: 0.'
                type: integer
                default: 0
            default: {}
        x-kubernetes-validations:
        - rule: self.metadata.name.matches('^[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?$') && size(self.metadata.name)
            <= 63
          message: 'the name must be a DNS label: at most 63 lower-case letters, digits and hyphens'
        - rule: oldSelf.status.?state.orValue('') != 'Stopped' || self.spec.signals.all(s, oldSelf.spec.signals.exists(o,
            o.id == s.id) || oldSelf.status.signals.exists(r, r.id == s.id))
          message: 'INVALID_SIGNAL: Cannot signal a stopped entity'
          fieldPath: .spec.signals
        - rule: oldSelf.status.?state.orValue('') != 'Killed' || self.spec.signals.all(s, oldSelf.spec.signals.exists(o,
            o.id == s.id) || oldSelf.status.signals.exists(r, r.id == s.id))
          message: 'INVALID_SIGNAL: Cannot signal a killed entity'
          fieldPath: .spec.signals
        - rule: '[self.spec.signals.transformMapEntry(i, s, {s.id: true})].all(kept, oldSelf.spec.signals.all(o,
            o.id in kept || oldSelf.status.signals.exists(r, r.id == o.id && r.outcome != ''Pending'')))'
          message: a signal cannot be removed before it has a final outcome; append to the list instead
            of replacing it, or try again once status.signals shows the outcome
          fieldPath: .spec.signals
        - rule: '[oldSelf.status.signals.transformMapEntry(i, r, {r.id: r.signal})].all(seen, self.spec.signals.all(s,
            !(s.id in seen) || seen[s.id] == s.signal))'
          message: this id was already used for another signal; choose a new id
          fieldPath: .spec.signals
