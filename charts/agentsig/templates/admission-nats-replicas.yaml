{{- /* A release without the signallers' policy may lack the right to make any. */}}
{{- if and .Values.nats.enabled .Values.admissionPolicies.restrictSignallers }}
{{- $policy := list . "nats-replicas" }}
{{- $nats := include "agentsig.name" (list . "nats") -}}
# It covers each object that depends on nats.replicas, since tools go on applying after a refusal.
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicy
{{ include "agentsig.admission.metadata" $policy }}
spec:
  failurePolicy: Fail
  matchConstraints:
    namespaceSelector:
      matchLabels: {kubernetes.io/metadata.name: {{ quote .Release.Namespace }}}
    resourceRules:
      {{- range list (list "" "configmaps" $nats) (list "apps" "statefulsets" $nats) (list "apps" "deployments" (include "agentsig.name" (list . "operator"))) }}
      - apiGroups: [{{ index . 0 | quote }}]
        apiVersions: [v1]
        resources: [{{ index . 1 }}]
        resourceNames: [{{ index . 2 | quote }}]
        operations: [UPDATE]
        scope: Namespaced
      {{- end }}
  variables:
    - name: before
      expression: oldObject.metadata.?annotations[?'agentsig.io/nats-replicas'].orValue('')
    - name: after
      expression: object.metadata.?annotations[?'agentsig.io/nats-replicas'].orValue('')
  validations:
    - expression: variables.before == '' || variables.after in ['', variables.before]
      messageExpression: >-
        'nats.replicas cannot change from ' + variables.before + ' to ' + variables.after +
        ', because NATS would lose messages and history: set it back, or start with empty storage as docs/install.md#upgrade says'
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicyBinding
{{ include "agentsig.admission.metadata" $policy }}
spec:
  policyName: {{ include "agentsig.admission.name" $policy }}
  validationActions: [Deny]
{{- end }}
