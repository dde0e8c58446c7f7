using System.Runtime.InteropServices;
using Espalier.Control.Primitives;

namespace Espalier.Control.Topology;

/// <summary>The ports whose probes each port has heard lately. Behind an ordinary switch there may be many.</summary>
internal sealed class Neighbours(Timers timers)
{
    /// <summary>How long a probe, and a port that has just come up, count as new.</summary>
    public static readonly TimeSpan Fresh = TimeSpan.FromSeconds(3);

    private readonly IdTable<List<Neighbour>?> heard = new();

    public bool Hears(Port at, Port from) => IsFresh(Find(at, from)?.HeardAt);

    /// <summary>Whether it has heard a probe of the kind that no bridge passes on.</summary>
    public bool HearsDirectly(Port at, Port from) => IsFresh(Find(at, from)?.HeardDirectlyAt);

    /// <param name="wanted">Is given the port that hears, and one that it has heard.</param>
    public bool HearsAny(Port at, Func<Port, Port, bool> wanted)
    {
        foreach (var each in CollectionsMarshal.AsSpan(heard[at.Index]))
        {
            if (IsFresh(each.HeardAt) && wanted(at, each.Port))
            {
                return true;
            }
        }

        return false;
    }

    public bool IsReplay(Port at, Port from, long number) => number <= Find(at, from)?.LastNumber;

    public void Add(Port at, Port from, long number, bool isDirect)
    {
        if (Find(at, from) is not { } known)
        {
            var all = heard[at.Index] ??= [];
            all.RemoveAll(each => !IsFresh(each.HeardAt));
            all.Add(known = new Neighbour(from));
        }

        (known.LastNumber, known.HeardAt) = (number, timers.Now);
        known.HeardDirectlyAt = isDirect ? timers.Now : known.HeardDirectlyAt;
    }

    public void Forget(Port at) => heard[at.Index]?.ForEach(each => each.HeardAt = each.HeardDirectlyAt = null);

    private bool IsFresh(TimeSpan? time) => timers.Now - time < Fresh;

    private Neighbour? Find(Port at, Port from)
    {
        foreach (var each in CollectionsMarshal.AsSpan(heard[at.Index]))
        {
            if (each.Port == from)
            {
                return each;
            }
        }

        return null;
    }

    private sealed class Neighbour(Port port)
    {
        public Port Port => port;

        public long LastNumber { get; set; }

        public TimeSpan? HeardAt { get; set; }

        public TimeSpan? HeardDirectlyAt { get; set; }
    }
}
