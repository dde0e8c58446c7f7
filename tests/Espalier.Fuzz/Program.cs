using Espalier.Fuzz;
using SharpFuzz;

switch (args)
{
    case ["instrument", .. var assemblies]:
        Array.ForEach(assemblies, path => Fuzzer.Instrument(path, _ => true, Options.Value));
        return 0;
    case ["seed", var target, var folder]:
        foreach (var (index, seed) in (target == "openflow" ? SeedInputs.Messages() : SeedInputs.Frames()).Index())
        {
            File.WriteAllBytes(Path.Combine(folder, $"seed{index}"), seed);
        }

        return 0;
    case ["run", var target]:
        Action<byte[]> read = target == "openflow" ? OpenFlowTarget.Read : PacketTarget.Read;
        Fuzzer.Run(stream =>
        {
            using var input = new MemoryStream();
            stream.CopyTo(input);
            read(input.ToArray());
        });
        return 0;
    default:
        Console.Error.WriteLine("This program is run by fuzz.sh, beside its source.");
        return 2;
}
