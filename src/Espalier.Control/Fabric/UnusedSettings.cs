namespace Espalier.Control.Parts;

/// <summary>Warns of links and switches that the configuration names, and the network does not have.</summary>
internal sealed class UnusedSettings(Context context, Fabric fabric)
{
    /// <summary>By when a network's links are known, counted from its last switch.</summary>
    private static readonly TimeSpan DiscoveryTime = TimeSpan.FromSeconds(10);

    private int checks;

    /// <summary>Looks once discovery has had its time. A later call puts that off.</summary>
    public void WarnLater()
    {
        var check = ++checks;
        if (fabric.Switches.Count > 0)
        {
            context.After(DiscoveryTime, () =>
            {
                if (check == checks)
                {
                    Warn();
                }
            });
        }
    }

    private void Warn()
    {
        foreach (var place in fabric.UnusedSettings)
        {
            context.WarnOnce(null, $"The configuration names a link {place}, and none has been found");
        }

        var named = context.Configuration.Tuned.OfType<Routing.PimSm>().SelectMany(pim => pim.NamedRouters);
        foreach (var name in named.Except(fabric.Switches.Select(each => each.Name)))
        {
            context.WarnOnce(null, $"The options of pim-sm name a switch '{name}', and none has connected");
        }
    }
}
