{{- $nats := list . "nats" }}
{{- $name := include "agentsig.name" $nats }}
{{- $keys := include "agentsig.name" (list . "keys") }}
{{- with .Values.nats }}
{{- if .enabled }}
{{- $config := include "agentsig.nats.config" $ }}
{{- /* For Helm, even where the admission policy is left out. Other tools get nothing from lookup. */}}
{{- with lookup "v1" "ConfigMap" $.Release.Namespace $name }}
  {{- $before := contains "cluster {" (index .data "nats.conf") | ternary 3 1 }}
  {{- if ne $before (int $.Values.nats.replicas) }}
    {{- fail (printf "nats.replicas cannot change from %d to %v, because NATS would lose messages and history: set it back, or start with empty storage as docs/install.md#upgrade says" $before $.Values.nats.replicas) }}
  {{- end }}
{{- end }}
{{- $replicas := include "agentsig.nats.annotations" $ | fromYaml }}
{{- $image := merge (deepCopy .image) (pick $.Values.image "pullPolicy" "pullSecrets") }}
{{- $registry := $image.registry | default (eq $image.repository "nats" | ternary $image.officialRegistry "") }}
{{- $tagged := printf "%s:%s" (list $registry $image.repository | compact | join "/") $image.tag }}
{{- $hasShell := and (contains "alpine" $image.tag) (not $image.digest) }}
{{- $checkStore := get (dict "Auto" $hasShell "Always" true) (.checkStore | default "Auto") }}
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ $name }}
  namespace: {{ $.Release.Namespace | quote }}
  labels: {{- include "agentsig.componentLabels" $nats | nindent 4 }}
  annotations: {{- toYaml $replicas | nindent 4 }}
data:
  nats.conf: |
    {{- $config | nindent 4 }}
  check-store.sh: |
    {{- $.Files.Get "files/check-store.sh" | trim | nindent 4 }}
---
apiVersion: v1
kind: Service
metadata:
  name: {{ $name }}
  namespace: {{ $.Release.Namespace | quote }}
  labels: {{- include "agentsig.componentLabels" $nats | nindent 4 }}
  # NATS speaks first, so a service mesh must not wait for the client in order to detect the
  # protocol. Linkerd reads this annotation, and Istio reads appProtocol.
  annotations: {config.linkerd.io/opaque-ports: "4222"}
spec:
  selector: {{- include "agentsig.selector" $nats | nindent 4 }}
  ports:
    - {name: client, port: 4222, appProtocol: tcp}
{{- if gt (int .replicas) 1 }}
{{- range until (int .replicas) }}
---
# Servers find each other here before they are ready. Unlike a headless Service's, the address stays.
apiVersion: v1
kind: Service
metadata:
  name: {{ $name }}-{{ . }}
  namespace: {{ $.Release.Namespace | quote }}
  labels: {{- include "agentsig.componentLabels" $nats | nindent 4 }}
  annotations: {config.linkerd.io/opaque-ports: "6222"}
spec:
  publishNotReadyAddresses: true
  selector:
    statefulset.kubernetes.io/pod-name: {{ $name }}-{{ . }}
  ports:
    - {name: route, port: 6222, appProtocol: tcp}
{{- end }}
{{- end }}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: {{ $name }}
  namespace: {{ $.Release.Namespace | quote }}
  labels: {{- include "agentsig.componentLabels" (append $nats "labels") | nindent 4 }}
  annotations: {{- merge (dict) $replicas (.annotations | default dict) | toYaml | nindent 4 }}
spec:
  replicas: {{ .replicas }}
  serviceName: {{ $name }}
  podManagementPolicy: Parallel
  selector:
    matchLabels: {{- include "agentsig.selector" $nats | nindent 6 }}
  template:
    metadata:
      {{- /* Clients that go around their own proxy would be refused by one here. */}}
      {{- $unmeshed := (include "agentsig.mesh" $ | fromYaml).bypassNats }}
      {{- $labels := include "agentsig.componentLabels" (append $nats "podLabels") | fromYaml }}
      labels: {{- merge $labels (ternary (dict "sidecar.istio.io/inject" "false") dict $unmeshed) | toYaml | nindent 8 }}
      annotations: {{- merge (dict "agentsig.io/config" (sha256sum $config)) .podAnnotations (dict "config.linkerd.io/opaque-ports" "4222,6222") (ternary (dict "linkerd.io/inject" "disabled") dict $unmeshed) | toYaml | nindent 8 }}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      {{- with $image.pullSecrets }}
      imagePullSecrets:
        {{- range . }}
        - name: {{ quote . }}
        {{- end }}
      {{- end }}
      {{- with include "agentsig.nats.podSecurityContext" $ | fromYaml }}
      securityContext: {{- toYaml . | nindent 8 }}
      {{- end }}
      containers:
        - name: nats
          image: {{ list $tagged $image.digest | compact | join "@" | quote }}
          imagePullPolicy: {{ $image.pullPolicy }}
          command:
            {{- if $checkStore }}
            - sh
            - /etc/nats/check-store.sh
            - /data
            - /etc/nats/nats.conf
            {{- end }}
            - nats-server
            - --config
            - /etc/nats/nats.conf
          env:
            - name: POD_NAME
              valueFrom:
                fieldRef: {fieldPath: metadata.name}
            {{- if gt (int .replicas) 1 }}
            - name: ROUTE_PASSWORD
              valueFrom:
                secretKeyRef: {name: {{ $keys }}, key: nats-route.password}
            {{- range until (int .replicas) }}
            - name: ROUTE_{{ . }}
              value: '"nats://route:$(ROUTE_PASSWORD)@{{ $name }}-{{ . }}.{{ $.Release.Namespace }}.svc:6222"'
            {{- end }}
            {{- end }}
          ports:
            - {name: client, containerPort: 4222}
            - {name: route, containerPort: 6222}
            - {name: monitor, containerPort: 8222}
          startupProbe:
            httpGet: {path: /healthz, port: monitor}
            periodSeconds: 1
            timeoutSeconds: 5
            failureThreshold: 900
          readinessProbe:
            httpGet: {path: "/healthz?js-server-only=true", port: monitor}
            periodSeconds: 5
            timeoutSeconds: 5
          livenessProbe:
            httpGet: {path: "/healthz?js-enabled-only=true", port: monitor}
            periodSeconds: 30
            timeoutSeconds: 5
          terminationMessagePolicy: FallbackToLogsOnError
          {{- range $field, $value := pick . "resources" "securityContext" }}
          {{- with $value }}
          {{ $field }}: {{- toYaml . | nindent 12 }}
          {{- end }}
          {{- end }}
          volumeMounts:
            - {name: config, mountPath: /etc/nats, readOnly: true}
            - {name: data, mountPath: /data}
      volumes:
        # The pod waits here until the operator has made its keys.
        - name: config
          projected:
            sources:
              - configMap: {name: {{ $name }}}
              - secret:
                  name: {{ $keys }}
                  items: [{key: nats-trust.conf, path: nats-trust.conf}]
      {{- if and (gt (int .replicas) 1) (not .affinity) }}
      {{- include "agentsig.spreadOverNodes" $nats | nindent 6 }}
      {{- end }}
      {{- range $field, $value := pick . "nodeSelector" "tolerations" "affinity" "topologySpreadConstraints" "priorityClassName" }}
      {{- with $value }}
      {{ $field }}: {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- end }}
  volumeClaimTemplates:
    # The API server adds apiVersion and kind, and without them here Argo CD sees a difference.
    - apiVersion: v1
      kind: PersistentVolumeClaim
      metadata: {name: data}
      spec:
        accessModes: [ReadWriteOnce]
        {{- with .storage.className }}
        storageClassName: {{ quote . }}
        {{- end }}
        resources:
          requests: {storage: {{ .storage.size }}}
{{- end }}
{{- end }}
