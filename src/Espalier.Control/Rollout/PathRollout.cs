using Espalier.Control.Pipeline;
using Espalier.Control.Planning.Unicast;
using Espalier.Control.Primitives;
using Espalier.Control.Southbound;
using Espalier.Control.Topology;

namespace Espalier.Control.Rollout;

/// <summary>Writes the rules of the reservations whose plan has changed.</summary>
internal sealed class PathRollout(Timers timers, Reservations reservations, PathCompiler compiler)
{
    private readonly Dictionary<Reservation, Installed> all = [];

    public bool IsMoving => all.Values.Any(each => each.Transition.Phase is not null || each.Unconfirmed > 0);

    /// <param name="leavesDetour">Its traffic is on a detour or a drained link, and has a new path.</param>
    public void OnPlanned(Reservation reservation, bool leavesDetour)
    {
        var installed = all.GetValueOrDefault(reservation) ?? (all[reservation] = new Installed(timers));
        installed.Wanted = compiler.RulesOf(reservation);
        if (leavesDetour)
        {
            installed.Former = installed.Written;
            installed.Transition.Begin(Moves.PathOffDetour);
        }

        // Rules of other shares would have the same matches, and each would delete the other's flows.
        var shares = installed.Wanted.Keys.Select(each => each.Key);
        if (!installed.Former.Keys.Select(each => each.Key).ToHashSet().SetEquals(shares))
        {
            installed.Transition.Begin([]);
        }

        installed.Unconfirmed++;
        installed.Write(() =>
        {
            if (--installed.Unconfirmed == 0)
            {
                Confirm(reservation, installed);
            }
        });
    }

    /// <summary>A switch has refused an entry, which may be a path's.</summary>
    public void OnRejected(Switch by, RuleKey key)
    {
        if (key.Kind == RuleKind.Path
            && all.Keys.FirstOrDefault(each => all[each].Written.ContainsKey((by, key))) is { } of)
        {
            reservations.OnRejected(of, by, FlowspecEntries.Read(key).Shares);
        }
    }

    private void Confirm(Reservation reservation, Installed installed)
    {
        if (installed.Written.Count == 0)
        {
            all.Remove(reservation);
        }

        reservations.OnConfirmed(reservation);
    }

    private sealed class Installed
    {
        public Installed(Timers timers) => Transition = new Transition(timers, _ => Write(confirmed: null));

        public Transition Transition { get; }

        public Dictionary<(Switch At, RuleKey Key), Rule> Written { get; private set; } = [];

        public Dictionary<(Switch At, RuleKey Key), Rule> Wanted { get; set; } = [];

        /// <summary>The rules that carried it when its last move began.</summary>
        public Dictionary<(Switch At, RuleKey Key), Rule> Former { get; set; } = [];

        /// <summary>The changes of its plan that the switches have yet to confirm.</summary>
        public int Unconfirmed { get; set; }

        public void Write(Action? confirmed)
        {
            var wait = Transition.Write(confirmed);
            var rules = Transition.Phase is not { } phase ? Wanted : Former.Keys.Union(Wanted.Keys).ToDictionary(
                place => place,
                place => PhaseRules.Of(phase, Former.GetValueOrDefault(place), Wanted.GetValueOrDefault(place)));
            foreach (var (at, key) in Written.Keys.Union(rules.Keys))
            {
                at.Tables.Set(key, rules.GetValueOrDefault((at, key)), wait);
            }

            Written = rules;
            wait.Signal();
        }
    }
}
