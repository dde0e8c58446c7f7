using System.Buffers.Binary;

namespace Espalier.Sidecar.Queues;

/// <summary>
/// Compiles a selector into classic BPF. Open vSwitch's userspace datapath writes a VLAN tag into the frame, and the
/// kernel's keeps it beside the frame. Of tc's filters that need no further module, only BPF can read both.
/// </summary>
internal static class Classifier
{
    private const uint Ipv6 = 0x86DD;
    private const int IpHeader = 14;

    // The codes of linux/filter.h. A load from X + k skips a tag that is in the frame.
    private const ushort SetX = 0x01;
    private const ushort Jump = 0x05;
    private const ushort Return = 0x06;
    private const ushort JumpIfEqual = 0x15;
    private const ushort LoadWord = 0x20;
    private const ushort LoadHalf = 0x28;
    private const ushort LoadWordAfterX = 0x40;
    private const ushort And = 0x54;
    private const uint TagBeside = 0xFFFF_F000 + 44;
    private const uint HasTagBeside = 0xFFFF_F000 + 48;

    /// <summary>Leaves the length of a tag that is in the frame in X, and any tag in A.</summary>
    private static readonly Instruction[] FindTag =
    [
        new(SetX, 0),
        new(LoadHalf, 12),
        new(JumpIfEqual, 0x8100, IfNot: 3),
        new(SetX, 4),
        new(LoadHalf, 14),
        new(Jump, 3),
        new(LoadWord, HasTagBeside),
        new(JumpIfEqual, 0, IfSo: 1),
        new(LoadWord, TagBeside),
    ];

    /// <returns>The program, as tc reads and prints it.</returns>
    public static string Compile(Selector selector)
    {
        List<Instruction> tests = [];
        void Require(uint value, uint mask) => tests.AddRange(new(And, mask), new(JumpIfEqual, value & mask));

        if (selector.HasVlan)
        {
            Require(selector.Vlan, 0xFFF);
        }

        foreach (var (offset, value, mask) in FieldsOf(selector).Where(field => field.Mask != 0))
        {
            tests.Add(new Instruction(offset < 8 ? LoadWord : LoadWordAfterX, (uint)offset));
            Require(value, mask);
        }

        // A test that fails jumps to the last instruction. All ones stand for the class that the filter names.
        Instruction[] program =
        [
            .. FindTag,
            .. tests.Select((each, at) => each.Code == JumpIfEqual ? each with { IfNot = tests.Count - at } : each),
            new(Return, uint.MaxValue),
            new(Return, 0),
        ];
        return string.Join(',', [$"{program.Length}", .. program.Select(each => $"{each}")]);
    }

    /// <summary>
    /// The words of an untagged frame that are to be tested. The destination mostly decides, and is first.
    /// </summary>
    private static (int Offset, uint Value, uint Mask)[] FieldsOf(Selector selector)
    {
        var isV6 = selector.EthType == Ipv6;
        (int, uint, uint)[] fields =
        [
            .. Words(IpHeader + (isV6 ? 24 : 16), selector.Destination),
            (10, selector.EthType, selector.HasEthType ? 0xFFFFu : 0),
            .. Words(IpHeader + (isV6 ? 8 : 12), selector.Source),
            .. Words(0, selector.EthDestination),
            (IpHeader + (isV6 ? 3 : 6), selector.Protocol, selector.HasProtocol ? 0xFFu : 0),
            .. Words(IpHeader + (isV6 ? 40 : 20), selector.Transport),
        ];

        // In IPv4 the ports are at that place only without options, and only in the first fragment.
        return selector.Transport is null || isV6
            ? fields
            : [.. fields, (IpHeader, 0x4500_0000, 0xFF00_0000), (IpHeader + 4, 0, 0x1FFF)];
    }

    private static IEnumerable<(int, uint, uint)> Words(int offset, MaskedBytes? field) =>
        (field ?? new()).Value.Chunk(4).Zip((field ?? new()).Mask.Chunk(4))
            .Select((word, index) => (offset + (4 * index), Padded(word.First), Padded(word.Second)));

    private static uint Padded(byte[] bytes) => BinaryPrimitives.ReadUInt32BigEndian([.. bytes, 0, 0, 0]);

    private readonly record struct Instruction(ushort Code, uint Operand, int IfSo = 0, int IfNot = 0)
    {
        public override string ToString() => $"{Code} {IfSo} {IfNot} {Operand}";
    }
}
