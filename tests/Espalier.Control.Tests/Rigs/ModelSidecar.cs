using Espalier.Control.Primitives;
using Espalier.Control.Views;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

/// <summary>Finds every port of a rig, and makes whatever queues it is asked for. They outlast an engine.</summary>
internal sealed class ModelSidecar(Rig rig)
{
    private readonly Dictionary<(SwitchId, PortId), PortPlan> plans = [];
    private readonly Dictionary<(SwitchId, PortId), PortPlan> made = [];
    private readonly Dictionary<(SwitchId, PortId), PortReport> reported = [];

    /// <summary>How long it takes over a plan.</summary>
    public TimeSpan Pass { get; set; } = TimeSpan.FromMilliseconds(5);

    /// <summary>What it finds of a port, apart from its queues.</summary>
    public Func<PortPlan, PortReport> Find { get; set; } = _ => new PortReport();

    /// <summary>Sees each plan that has queues.</summary>
    public Action<PortPlan>? Planned { get; set; }

    public PortPlan? QueuesOf(ModelPort port) =>
        made.GetValueOrDefault((new SwitchId(port.Switch.DatapathId), new PortId(port.Number)));

    public void Serve(Engine engine)
    {
        plans.Clear();
        reported.Clear();
        engine.PortPlanned += plan =>
        {
            plans[(plan.Switch, plan.Port)] = plan;
            if (!plan.Queues.IsEmpty)
            {
                Planned?.Invoke(plan);
            }

            rig.Network.Schedule(Pass, () => Keep((plan.Switch, plan.Port)));
        };
    }

    /// <summary>Looks at every port again.</summary>
    public void Audit() => plans.Keys.ToList().ForEach(Keep);

    private void Keep((SwitchId Switch, PortId Port) key)
    {
        if (!plans.TryGetValue(key, out var plan))
        {
            return;
        }

        var found = Find(plan);
        if (found.Obstacle is null && !plan.Queues.IsEmpty)
        {
            made[key] = plan;
        }

        var report = found with { IsQueued = found.Obstacle is null && made.ContainsKey(key) };
        if (report != reported.GetValueOrDefault(key))
        {
            rig.Engine.Report(key.Switch, key.Port, reported[key] = report);
            rig.Wake();
        }
    }
}
