# Apart from the component, so that the shared patches do not touch the other services again.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: enumreg
resources: [web.yaml]
components: [../../../base/patches]
