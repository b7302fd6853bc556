{{- $group := "admissionregistration.k8s.io" }}
{{- $version := eq .Values.admissionPolicies.stampSender "Always" | ternary "v1" "" }}
{{- range list "v1beta1" "v1" }}
  {{- if $.Capabilities.APIVersions.Has (printf "%s/%s/MutatingAdmissionPolicy" $group .) }}
    {{- $version = . }}
  {{- end }}
{{- end }}
{{- if and $version (ne .Values.admissionPolicies.stampSender "Never") }}
{{- $policy := list . "sender" -}}
# A new signal gets the real user as its sender. One that is listed already keeps the sender that it
# has: a manifest that is applied again lacks it or claims another, and the CRD refuses any edit.
apiVersion: {{ $group }}/{{ $version }}
kind: MutatingAdmissionPolicy
{{ include "agentsig.admission.metadata" $policy }}
spec:
  failurePolicy: Fail
  reinvocationPolicy: IfNeeded
  {{- include "agentsig.admission.match" (list . (list "CREATE" "UPDATE")) | nindent 2 }}
  matchConditions:
    # This runs before the schema is checked. What is malformed is left to that, for its message.
    - name: signals-changed
      expression: >-
        has(object.spec) && type(object.spec) == map && has(object.spec.signals) &&
        type(object.spec.signals) == list && size(object.spec.signals) > 0 &&
        (oldObject == null || object.spec.signals != oldObject.spec.signals)
    # A mutation encodes and decodes the whole entity, even if its patch is empty.
    - name: a-sender-is-wrong
      expression: >-
        [(oldObject == null ? [] : oldObject.spec.signals).transformMapEntry(i, s, {s.id: s})]
          .exists(sent, object.spec.signals.exists(s,
            type(s) == map && has(s.id) && type(s.id) == string &&
            (s.id in sent ? s.?sender != sent[s.id].?sender
              : s.?sender.orValue('') != request.userInfo.username ||
                size(request.userInfo.username) > 253)))
  variables:
    - name: user
      expression: >-
        size(request.userInfo.username) > 253
          ? request.userInfo.username.substring(0, 253) : request.userInfo.username
    - name: sent
      expression: >-
        (oldObject == null ? [] : oldObject.spec.signals).transformMapEntry(i, s, {s.id: s})
  mutations:
    - patchType: JSONPatch
      jsonPatch:
        expression: >-
          object.spec.signals.transformList(i, s,
            type(s) == map && has(s.id) && type(s.id) == string &&
              (!(s.id in variables.sent) || s.?sender != variables.sent[s.id].?sender),
            s.id in variables.sent && !has(variables.sent[s.id].sender)
              ? JSONPatch{op: 'remove', path: '/spec/signals/' + string(i) + '/sender'}
              : JSONPatch{op: 'add', path: '/spec/signals/' + string(i) + '/sender',
                  value: s.id in variables.sent ? variables.sent[s.id].sender : variables.user})
---
apiVersion: {{ $group }}/{{ $version }}
kind: MutatingAdmissionPolicyBinding
{{ include "agentsig.admission.metadata" $policy }}
spec:
  policyName: {{ include "agentsig.admission.name" $policy }}
{{- end }}
