{{/* Where NATS is, as a pod in any namespace reaches it. Empty if there is none. */}}
{{- define "agentsig.nats.url" -}}
{{- $nats := .Values.nats }}
{{- if and $nats.enabled $nats.external.url }}
  {{- fail "nats.enabled and nats.external.url are both set: set nats.enabled to false to use your own NATS" }}
{{- else if and $nats.external.url (not $nats.external.signingKeySecret) }}
  {{- fail "nats.external.url is set, so nats.external.signingKeySecret must name a Secret with an account's signing key" }}
{{- else if and (not $nats.external.url) (or $nats.external.signingKeySecret $nats.external.account $nats.external.caSecret $nats.external.handshakeFirst $nats.external.clientCertSecret $nats.external.relayCertSecret) }}
  {{- fail "nats.external has no effect without nats.external.url: set that too" }}
{{- else if ne (empty $nats.external.clientCertSecret) (empty $nats.external.relayCertSecret) }}
  {{- fail "nats.external.clientCertSecret and relayCertSecret are both required, because servers that verify the operator also verify relays: set both" }}
{{- else if $nats.enabled -}}
  nats://{{ include "agentsig.name" (list . "nats") }}.{{ .Release.Namespace }}.svc:4222
{{- else }}
  {{- $nats.external.url }}
{{- end }}
{{- end }}

{{/* For each object that depends on nats.replicas. See admission-nats-replicas.yaml. */}}
{{- define "agentsig.nats.annotations" -}}
{{- if .Values.nats.enabled -}}
agentsig.io/nats-replicas: {{ quote .Values.nats.replicas }}
{{- end }}
{{- end }}

{{/* The flags for TLS to an external NATS, which the operator and the gateway share. */}}
{{- define "agentsig.nats.tlsArgs" -}}
{{- with .Values.nats.external }}
{{- if .caSecret }}
- --nats-ca-file=/etc/agentsig/nats/ca.crt
{{- end }}
{{- if .handshakeFirst }}
- --nats-handshake-first
{{- end }}
{{- if .clientCertSecret }}
- --nats-cert-file=/etc/agentsig/nats/client.crt
- --nats-key-file=/etc/agentsig/nats/client.key
{{- end }}
{{- end }}
{{- end }}

{{/*
The volume `nats`: one entry of a Secret, and the files for TLS. Takes (list $ SECRET ENTRY NAME...),
where each NAME, "client" or "relay", is a certificate to mount if it is set.
*/}}
{{- define "agentsig.nats.volume" -}}
name: nats
projected:
  sources:
    - secret:
        name: {{ index . 1 | quote }}
        items: [{key: {{ index . 2 }}, path: {{ index . 2 }}}]
    {{- with (first .).Values.nats.external }}
    {{- if and .url .caSecret }}
    - secret:
        name: {{ quote .caSecret }}
        items: [{key: ca.crt, path: ca.crt}]
    {{- end }}
    {{- end }}
    {{- range $name := slice . 3 }}
    {{- with get (first $).Values.nats.external (printf "%sCertSecret" $name) }}
    - secret:
        name: {{ quote . }}
        items: [{key: tls.crt, path: {{ $name }}.crt}, {key: tls.key, path: {{ $name }}.key}]
    {{- end }}
    {{- end }}
{{- end }}

{{- define "agentsig.mebibytes" -}}
{{- $factor := get (dict "Mi" 1 "Gi" 1024 "Ti" 1048576) (regexFind "[A-Z]i" .) }}
{{- regexFind "[0-9]+" . | atoi | mul $factor }}
{{- end }}

{{- /* For the inboxes, the histories and the relays' notes. */}}
{{- define "agentsig.nats.neededMebibytes" -}}
{{- add 256 (include "agentsig.mebibytes" .Values.inbox.maxBytes) (include "agentsig.mebibytes" .Values.history.maxBytes) }}
{{- end }}

{{- /* No more than is left, so that a volume which was sized without kept messages stays valid. */}}
{{- define "agentsig.nats.keptMebibytes" -}}
{{- $kept := dig "kept" "maxBytes" "1Gi" .Values.inbox | include "agentsig.mebibytes" }}
{{- if .Values.nats.enabled }}
  {{- $left := sub (include "agentsig.mebibytes" .Values.nats.storage.size) (include "agentsig.nats.neededMebibytes" .) }}
  {{- $kept = min $kept $left | max 1 }}
{{- end }}
{{- $kept }}
{{- end }}

{{- define "agentsig.nats.config" -}}
{{- $name := include "agentsig.name" (list . "nats") }}
{{- $room := include "agentsig.mebibytes" .Values.nats.storage.size | atoi }}
{{- $needed := include "agentsig.nats.neededMebibytes" . | atoi }}
{{- if gt $needed $room }}
  {{- fail (printf "inbox.maxBytes and history.maxBytes need %dMi with their overhead: lower them, or raise nats.storage.size" $needed) }}
{{- end -}}
server_name: $POD_NAME
port: 4222
http_port: 8222
jetstream {
  store_dir: /data
  max_file_store: {{ $room }}MB
  # A message is on disk before its sender is told that it was accepted.
  sync_interval: always
}
include nats-trust.conf
{{- if gt (int .Values.nats.replicas) 1 }}
cluster {
  name: agentsig
  port: 6222
  no_advertise: true
  authorization { user: route, password: $ROUTE_PASSWORD }
  routes: [{{ range until (int .Values.nats.replicas) }} $ROUTE_{{ . }},{{ end }} ]
}
{{- end }}
{{- end }}

{{/* Not empty if the operator copies the end of each agent's log to NATS. */}}
{{- define "agentsig.keepsLogs" -}}
{{- if and (include "agentsig.nats.url" .) .Values.history.keepLogs }}true{{ end }}
{{- end }}
