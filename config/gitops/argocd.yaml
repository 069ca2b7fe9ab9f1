# Health checks for Argo CD. Merge them into its ConfigMap:
#   kubectl -n argocd patch configmap argocd-cm --patch-file config/gitops/argocd.yaml
data:
  resource.customizations: |
    "kofn.io/*":
      health.lua: |
        local conditions = {}
        for _, c in ipairs(obj.status and obj.status.conditions or {}) do
          conditions[c.type] = c
        end
        local ready = conditions.Ready
        if ready == nil or ready.observedGeneration ~= obj.metadata.generation then
          return {status = "Progressing", message = "Waiting for the operator."}
        end
        local starting = {WaitingForPods = true, Starting = true, Planning = true, NoGateway = true, RollingOut = true, IndexUnavailable = true, StoreNotFound = true}
        local health = {status = "Healthy", message = ready.message}
        for _, name in ipairs({"Provisioned", "Feasible", "Ready"}) do
          local c = conditions[name]
          if c ~= nil and c.status == "False" and not starting[c.reason] then
            return {status = "Degraded", message = c.message}
          elseif c ~= nil and (c.status == "False" or name == "Ready" and c.status ~= "True") then
            health = {status = "Progressing", message = c.message}
          end
        end
        return health
