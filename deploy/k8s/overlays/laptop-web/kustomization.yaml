# The laptop's registry with the web service, whose certificates `make_secrets.py laptop` makes.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: enumreg

resources: [../laptop]
components: [../../components/web]

patches:
  - target: {kind: Certificate}
    patch: |
      $patch: delete
      apiVersion: cert-manager.io/v1
      kind: Certificate
      metadata: {name: each}
  - target: {kind: HorizontalPodAutoscaler, name: web}
    patch: |
      - {op: replace, path: /spec/minReplicas, value: 1}
      - {op: replace, path: /spec/maxReplicas, value: 3}
  - target: {kind: Deployment, name: web}
    patch: |
      - {op: replace, path: /spec/template/spec/containers/0/resources/requests/cpu, value: 50m}
  - target: {kind: Service, name: site}
    patch: |
      - {op: replace, path: /spec/type, value: ClusterIP}
      - {op: remove, path: /spec/externalTrafficPolicy}
