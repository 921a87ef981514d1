# What all services share. The base and the component `web` apply it, each to its own.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
patches:
  - path: service.yaml
    target: {kind: Deployment, labelSelector: tier=service}
  - path: migration.yaml
    target: {kind: Deployment, labelSelector: database=client}
  - path: autoscaler.yaml
    target: {kind: HorizontalPodAutoscaler}
