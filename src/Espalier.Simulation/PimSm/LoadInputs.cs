using System.Text;
using Espalier.Formats;
using Espalier.Routing.Pim;

namespace Espalier.Simulation;

/// <summary>What the load model needs to know of one type of message.</summary>
/// <param name="Received">How many reach the router that gets most of them.</param>
/// <param name="CodeLength">The lines of code that handle one; only the ratios between types matter.</param>
/// <param name="Sent">How many cross a link, summed over all links.</param>
/// <param name="Size">The bytes in one.</param>
public sealed record MessageInputs(string Type, long Received, double CodeLength, long Sent, double Size)
{
    public long Bytes => (long)Math.Round(Sent * Size);
}

/// <summary>The inputs of the PIM-SM load model, before and after a change to the protocol.</summary>
public sealed record LoadInputs(ImmutableArray<MessageInputs> Before, ImmutableArray<MessageInputs> After)
{
    private const long MaxMessages = 1_000_000_000_000;

    /// <summary>The rate of T7 before the change, where the rates of T8 to T13 add up to 1.</summary>
    public double ArrivalRate { get; init; } = 0.01;

    /// <summary>
    /// How many messages can wait for the processor. The paper sets no limit, but a finite net needs one.
    /// </summary>
    public int Queue { get; init; } = 40;

    /// <summary>Whether a YAML file is meant as the model's inputs.</summary>
    public static bool Recognises(Section top) => top.Has("before") || top.Has("arrival_rate");

    /// <summary>Reads a model file. Under <c>after</c>, whatever is not given stays as it was before.</summary>
    public static LoadInputs Read(Section top)
    {
        var (beforeSection, afterSection) = (top.Child("before"), top.Child("after"));
        top.Check("before", top.Has("before"), "is missing; examples/pim-sm-load.yaml shows the form");
        var before = PimMessage.Types.Select(type => new MessageInputs(type, 0, 1, 0, 0))
            .Select(none => ReadType(beforeSection, none, whole: true)).ToImmutableArray();
        var inputs = new LoadInputs(before, [.. before.Select(was => ReadType(afterSection, was, whole: false))]);
        inputs = inputs with
        {
            ArrivalRate = top.Get("arrival_rate", inputs.ArrivalRate),
            Queue = top.Get("queue", inputs.Queue),
        };
        top.Check("arrival_rate", inputs.ArrivalRate is >= 1e-9 and <= 1e3, "must be between 1e-9 and 1000");
        top.Check("queue", inputs.Queue is >= 1 and <= 10_000, "must be between 1 and 10000");
        if (top.File.Diagnostics.ErrorCount == 0)
        {
            top.Check("before", before.Any(type => type.Received > 0), "must have a message that is received");
            top.Check("after", !top.IsValid || inputs.After.Any(type => type.Received > 0), "leaves nothing received");
        }

        top.Close();
        return inputs;
    }

    /// <summary>The text that <see cref="Read"/> reads.</summary>
    public string ToYaml()
    {
        var text = new StringBuilder($"arrival_rate: {ArrivalRate}\nqueue: {Queue}\n");
        foreach (var (key, types) in new[] { ("before", Before), ("after", After) })
        {
            text.Append($"{key}:\n");
            foreach (var (type, received, codeLength, sent, size) in types)
            {
                text.Append($"  {type}: {{ received: {received}, code_length: {codeLength}, ")
                    .Append($"sent: {sent}, size: {size} }}\n");
            }
        }

        return text.ToString();
    }

    private static MessageInputs ReadType(Section parent, MessageInputs defaults, bool whole)
    {
        var section = parent.Child(defaults.Type);
        T Get<T>(string key, T fallback)
        {
            section.Check(key, !whole || !parent.Has(defaults.Type) || section.Has(key), "is missing");
            return section.Get(key, fallback);
        }

        var read = new MessageInputs(
            defaults.Type,
            Get("received", defaults.Received),
            Get("code_length", defaults.CodeLength),
            Get("sent", defaults.Sent),
            Get("size", defaults.Size));
        parent.Check(defaults.Type, !whole || parent.Has(defaults.Type), "is missing");
        section.Check("received", read.Received is >= 0 and <= MaxMessages, "must be between 0 and 1e12");
        section.Check("code_length", read.CodeLength is >= 1e-3 and <= 1e9, "must be between 0.001 and 1e9");
        section.Check("sent", read.Sent is >= 0 and <= MaxMessages, "must be between 0 and 1e12");
        section.Check("size", read.Size is >= 0 and <= ushort.MaxValue, "must be between 0 and 65535 bytes");
        return read;
    }
}
