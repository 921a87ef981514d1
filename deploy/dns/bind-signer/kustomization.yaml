# Lets deploy/k8s use named.conf.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
configMapGenerator:
  - name: bind-template
    files: [named.conf]
